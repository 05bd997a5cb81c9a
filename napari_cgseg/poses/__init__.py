"""Poses: from detections to a packing problem, and from its answer to skeletons."""
