"""The wire protocol: generated stubs, and the channels and servers that carry them."""
