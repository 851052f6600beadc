"""Who acts next, and the certificate that nobody need."""
