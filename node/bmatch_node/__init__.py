"""An agent: its state machine and policies, and the node that serves it."""
