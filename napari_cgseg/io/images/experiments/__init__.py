"""Folders of many files: which position, time, channel and slice each holds."""
