"""Simulated people and detectors, for samples, tests and training."""
