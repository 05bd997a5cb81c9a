"""Closing the gap that the LP leaves: an integer program, then listing or branching."""
