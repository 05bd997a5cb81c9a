"""Put in words which frames and channels an acquisition lacks, and when the others were taken."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

_MOST_SPANS = 6


def spans(numbers: Iterable[int]) -> str:
    """Return rising numbers in short: ``2, 5 to 9``."""
    runs: list[tuple[int, int]] = []
    for number in numbers:
        start = runs.pop()[0] if runs and runs[-1][1] == number - 1 else number
        runs.append((start, number))
    return _listed(runs)


def missing_note(numbers: Sequence[int], step: int, what: str = "frame") -> list[str]:
    """Return a note on the gaps in ``numbers``, which should rise by ``step``."""
    pairs = pairwise(numbers)
    runs = [(before + step, after - step) for before, after in pairs if after - before > step]
    if not runs:
        return []
    one = len(runs) == 1 and runs[0][0] == runs[0][1]
    missing = f"{what.capitalize()}{'' if one else 's'} {_listed(runs)} {'is' if one else 'are'}"
    return [f"{missing} missing{'; the others keep their numbers' * (what == 'frame')}."]


def absence_notes(absent: np.ndarray, numbers: Sequence[int], names: Sequence[str]) -> list[str]:
    """Return a note for each channel that lacks planes; ``absent`` has the axes TCZ."""
    notes = []
    for channel, name in enumerate(names):
        whole = absent[:, channel].all(axis=1)
        for what, frames in (
            ("is", whole),
            ("has slices", absent[:, channel].any(axis=1) & ~whole),
        ):
            if frames.any():
                which = spans(np.asarray(numbers)[frames].tolist())
                notes.append(
                    f"Channel {name} {what} missing in frame{'s' * bool(frames.sum() > 1)} "
                    f"{which}, where nothing is measured in it."
                )
    return notes


def elapsed(clock: Iterable[float | None], start: float = 0.0) -> tuple[float | None, ...]:
    """Turn the frames' clock readings into seconds from the first, which is at ``start``.

    Returns nothing if they do not rise, as when a program wrote one time for all frames.
    """
    readings = [None if value is None or not np.isfinite(value) else value for value in clock]
    known = [value for value in readings if value is not None]
    if len(known) < 2 or readings[0] is None or (np.diff(known) <= 0).any():
        return ()
    return tuple(None if v is None else round(float(v - known[0] + start), 6) for v in readings)


def usual_interval(numbers: Sequence[int], times: Sequence[float | None]) -> float | None:
    """Return the median of the seconds from one frame number to the next."""
    known = [(n, time) for n, time in zip(numbers, times, strict=False) if time is not None]
    if len(known) < 2:
        return None
    steps = np.diff(known, axis=0)
    return float(f"{np.median(steps[:, 1] / steps[:, 0]):.7g}")


def _listed(runs: Sequence[tuple[int, int]]) -> str:
    parts = [str(start) if start == end else f"{start} to {end}" for start, end in runs]
    return ", ".join(parts[:_MOST_SPANS]) + " and more" * (len(parts) > _MOST_SPANS)
