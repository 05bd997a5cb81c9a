"""Matplotlib figures, one a file, each taking optional axes."""
