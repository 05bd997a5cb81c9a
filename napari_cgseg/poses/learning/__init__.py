"""Learning a pose model from labelled individuals, or from detections alone."""
