"""A fleet as people see it: statuses, alerts and explanations."""
