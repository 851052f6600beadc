"""The rules of work: who is present, which tasks are on offer, and who may start what."""
