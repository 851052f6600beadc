"""`bmatch.Fleet`: give a fleet work, and ask how it is going."""
