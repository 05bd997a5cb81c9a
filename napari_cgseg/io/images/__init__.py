"""Readers of images and of reference labels, one format a file."""
