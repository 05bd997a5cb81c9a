"""Cells: from an image to a packing problem, and from its answer to labels."""
