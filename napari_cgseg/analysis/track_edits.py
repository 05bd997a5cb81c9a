"""The edits that name cells by their id, and how an edit extends along a track."""

from collections.abc import Iterator

import numpy as np

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.edits import Edit, cell_rows
from napari_cgseg.errors import InputError

Named = tuple[int, int]
"""A frame, and the id of a cell or individual."""


def same(analysis: Analysis, a: Named, b: Named) -> Edit:
    """Return the edit that makes the later of two cells the continuation of the earlier.

    They are joined where the later one's id first appears after the earlier one's frame.
    """
    (first, earlier), (last, later) = sorted([a, b])
    if first == last:
        raise InputError(
            "Both are in one frame. Click a cell, go to another frame, and click it there."
        )
    if earlier == later:
        raise InputError("They have the same id already.")
    end = min(frame for frame in _frames(analysis, later) if frame > first)
    start = max(frame for frame in _frames(analysis, earlier) if frame < end)
    return _edit(analysis, "same", (start, earlier), (end, later))


def different(analysis: Analysis, a: Named) -> Edit:
    """Return the edit that says a cell is not the one that had its id in an earlier frame."""
    before = [frame for frame in _frames(analysis, a[1]) if frame < a[0]]
    if not before:
        raise InputError(
            "Its track starts here. Click it in the first frame in which its id is wrong."
        )
    return _edit(analysis, "different", (before[-1], a[1]), a)


def mother(analysis: Analysis, bud: Named, parent: Named) -> Edit:
    """Return the edit that gives a cell its mother, or its parent in fission."""
    born, frames = _frames(analysis, bud[1])[0], _frames(analysis, parent[1])
    if frames[0] >= born:
        raise InputError(
            "A mother must be there before her bud. Click the bud first, then its mother."
        )
    return _edit(
        analysis, "mother", (born, bud[1]), (max(f for f in frames if f <= born), parent[1])
    )


def mark(analysis: Analysis, kind: str, a: Named) -> Edit:
    """Return the edit "dead" (from this frame on), "ignore" or "accept" (it is right here).

    If the cell is not in that frame, the next one that has it is meant.
    """
    frames = _frames(analysis, a[1], linked=False)
    return _edit(analysis, kind, (min((f for f in frames if f >= a[0]), default=frames[-1]), a[1]))


def swap(analysis: Analysis, a: Named, b: Named) -> Edit:
    """Return the edit that exchanges two individuals' ids from their frame onwards."""
    if (
        a[0] != b[0]
        or a[1] == b[1]
        or not {a[0]} <= {*_frames(analysis, a[1])} & {*_frames(analysis, b[1])}
    ):
        raise InputError("Click two different individuals in one frame.")
    return _edit(analysis, "swap", a, b)


def states(analysis: Analysis) -> dict[int, tuple[str, int]]:
    """Return, by id, "dead" or "ignored" and the frame from which that holds."""
    found = {}
    for edit in analysis.edits.items:
        for cell in named_by(analysis, edit) if edit.kind in ("dead", "ignore") else ():
            found[cell[1]] = ("dead", cell[0]) if edit.kind == "dead" else ("ignored", 0)
    return found


def named_by(analysis: Analysis, edit: Edit) -> Iterator[Named]:
    """Yield the cells or individuals that now lie where an edit was made."""
    for frame, where in edit.parts() or [(edit.frame, each) for each in edit.marks]:
        if frame in analysis.results and len(where):
            under = analysis.results[frame].labels.at(where.reshape(len(where), -1))
            if label := int(np.bincount(under).argmax()):
                yield frame, label


def along_track(analysis: Analysis, *ids: int) -> Iterator[tuple[int, list[np.ndarray]]]:
    """Yield each frame that has all of these ids, with the pixels of each."""
    for frame, result in sorted(dict(analysis.results).items()):
        if np.isin(ids, result.ids).all():
            labels = result.labels
            if all(map(len, cells := [labels.pixels(each) for each in ids])):
                yield frame, cells


def _frames(analysis: Analysis, label: int, linked: bool = True) -> list[int]:
    if linked and not analysis.is_linked:
        raise InputError(
            "The frames are not linked yet. Press All frames, or wait for the run to end."
        )
    frames = sorted(
        frame for frame, result in dict(analysis.results).items() if label in result.ids
    )
    if not frames:
        raise InputError(f"There is no {analysis.input.noun} {label}.")
    return frames


def _edit(analysis: Analysis, kind: str, *cells: Named) -> Edit:
    """The edit is listed under the last of its cells."""
    parts = [(frame, analysis.results[frame].labels.pixels(label)) for frame, label in cells]
    frame, label = cells[-1]
    result, marks = analysis.results[frame], tuple(where for at, where in parts if at == frame)
    if analysis.input.has_pixels:
        return Edit(
            kind, frame, marks, tuple(marks[-1].mean(axis=0).tolist()), cells=cell_rows(parts)
        )
    place = np.nanmean(result.poses.points[result.ids == label][0], axis=0)
    return Edit(kind, frame, tuple(each[:, 0] for each in marks), tuple(place.tolist()))
