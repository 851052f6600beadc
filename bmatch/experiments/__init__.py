"""The paper's five figures, and a sixth that compares the policies."""
