"""Linking cells: their shapes and motion, the learned costs, and their lineage."""
