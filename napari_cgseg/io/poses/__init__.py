"""Readers and writers of pose files, one format a file. All of them hold (x, y)."""
