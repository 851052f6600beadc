"""From bytes to cells, or to the tree of a JSON or YAML file."""
