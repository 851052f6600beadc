"""The coordinator of a fleet: the ledger of work, who is present, and a certified plan for what is still open."""
