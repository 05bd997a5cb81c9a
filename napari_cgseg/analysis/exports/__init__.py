"""The files that are written from an analysis."""
