"""An input with its settings, edits and results: the one path behind every interface."""
