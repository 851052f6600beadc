"""What a run reports, and the certificate that proves it optimal."""
