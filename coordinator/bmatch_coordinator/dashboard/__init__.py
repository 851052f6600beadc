"""The HTTP routes, the metrics and the page."""
