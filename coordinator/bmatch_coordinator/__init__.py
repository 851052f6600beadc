"""The coordinator: says who may act and checks the outcome. It chooses no match and relays no proposal."""
