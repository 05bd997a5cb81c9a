"""Bring what any reader returns into one form, and say what that changed."""

from dataclasses import replace

import numpy as np

from napari_cgseg.poses.bodies.detections import Detections, Frame


def cleaned(detections: Detections) -> Detections:
    """Return the detections without placeholders, and with scores from 0 to 1."""
    return _with_unit_scores(_without_placeholders(detections))


def _without_placeholders(detections: Detections) -> Detections:
    """Drop the points that tools write for an absent part: (-1, -1), and (0, 0)."""
    frames, count = list(detections.frames), 0
    for index, frame in enumerate(frames):
        if (absent := _placeholders(frame)) is not None:
            frames[index] = frame.select(np.flatnonzero(~absent))
            count += int((frame.score[absent] > 0).sum())
    if frames == list(detections.frames):
        return detections
    note = f"Points at (0, 0) or (-1, -1) are taken as absent: {count}." if count else ""
    return replace(detections, frames=frames).noting(note)


def _placeholders(frame: Frame) -> np.ndarray | None:
    if frame.positions.min(initial=1) > 0:
        return None
    at_zero, at_minus_one = ((frame.positions == value).all(axis=1) for value in (0, -1))
    # A detector's grid has a real place in the corner, but a grouped file has no use for it.
    absent = at_minus_one | (at_zero & ((frame.score <= 0) | (frame.person is not None)))
    return absent if absent.any() else None


def _with_unit_scores(detections: Detections) -> Detections:
    """Bring percentages and log odds into 0 to 1, and say so. Heat maps may overshoot a little."""
    scores = np.concatenate([frame.score for frame in detections.frames])
    low, high = scores.min(initial=0.0), scores.max(initial=0.0)
    if low >= -0.5 and high <= 2:
        return detections
    full = 100.0 if 10 < high <= 100 else high
    frames = [
        replace(
            frame, score=(1 + np.tanh(frame.score / 2)) / 2 if low < -0.5 else frame.score / full
        )
        for frame in detections.frames
    ]
    reading = "taken as log odds" if low < -0.5 else f"divided by {full:g}"
    note = f"Scores run from {scores.min():g} to {high:g}, so they are {reading}."
    return replace(detections, frames=frames).noting(note)
