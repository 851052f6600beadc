"""The paper to the letter, in its order: the state, B-Matching Proposals, and Paths Transfers."""
