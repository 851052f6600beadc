"""Copies of the ledger: saving one, and putting one back."""
