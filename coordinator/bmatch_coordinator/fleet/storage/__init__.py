"""What a fleet keeps on disk: the ledger of tasks, jobs and events."""
