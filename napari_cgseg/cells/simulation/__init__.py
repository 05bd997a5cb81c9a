"""Simulated microscope images with their true masks, for samples, tests and training."""
