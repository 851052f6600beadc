"""The gRPC shell around a host."""
