"""The cgseg command."""
