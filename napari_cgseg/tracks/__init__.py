"""Linking over time, for cells and individuals alike."""
