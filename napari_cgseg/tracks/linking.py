"""What linking a movie gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Linking:
    """The tracks of a movie.

    Attributes
    ----------
    tracks, confidence
        For each frame, the number of each group's track, and the chance that the link to it from
        an earlier frame is right; NaN where there is no such link.
    parents
        By track, the track that it was born from and the chance that this is right.
    report
        The status and bounds of the movie's program, which reports hold under ``"movie"``.
    notes
        What was assumed or is doubted.
    """

    tracks: list[np.ndarray]
    confidence: list[np.ndarray] = field(default_factory=list)
    parents: dict[int, tuple[int, float]] = field(default_factory=dict)
    report: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
