"""Crowded cells and poses by column generation, with a proof of optimality."""

__version__ = "0.1.0"
