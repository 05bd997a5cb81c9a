"""Drawings of all frames at once, which stay on screen while a movie plays.

Unlike those of one frame, their data is in the coordinates of the input layer.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.inputs.points import DetectionsInput
from napari_cgseg.analysis.results import FrameResult
from napari_cgseg.analysis.track_edits import states
from napari_cgseg.gui.model.figures import line_drawing, text_drawing
from napari_cgseg.gui.model.layout import Layout
from napari_cgseg.gui.model.view import Drawing
from napari_cgseg.poses.bodies.skeleton import Skeleton

ROLES = ("tracks", "new and lost", "ids", "skeletons", "names")

_NEW, _LOST = (0.3, 1.0, 0.3, 1.0), (1.0, 0.25, 0.25, 1.0)
_ASIDE = (0.1, 0.1, 0.1, 1.0)
_PLUS = np.array([[(-1, 0), (1, 0)], [(0, -1), (0, 1)]], float)
_CROSS = 0.8 * np.array([[(-1, -1), (1, 1)], [(-1, 1), (1, -1)]])
_FRAMES_TIED_TO_PARENT = 3

Places = Mapping[int, Mapping[int, np.ndarray]]
"""By frame and id, the middle of a cell in the layer's coordinates."""


def movie_drawings(analysis: Analysis, layout: Layout, size: float, ids: bool) -> list[Drawing]:
    """Draw the solved frames, whose cells or individuals are about ``size`` across."""
    results = {f: analysis.results[f] for f in analysis.input.frames if analysis.is_solved(f)}
    if isinstance(source := analysis.input, DetectionsInput) and len(source.frames) > 1:
        return _skeletons(results, source.pipeline.skeleton(analysis.settings.poses), layout, size)
    tracked = analysis.is_linked and [layout.axes[axis] for axis in layout.walked] == ["T"]
    if not source.has_pixels or not (ids or tracked):
        return []
    places = {
        frame: dict(zip(each.ids.tolist(), layout.embed_points(middles(each), frame), strict=True))
        for frame, each in results.items()
    }
    places = {
        frame: {cell: at for cell, at in cells.items() if np.isfinite(at).all()}
        for frame, cells in places.items()
    }
    rows = np.array([[cell, *at] for cells in places.values() for cell, at in cells.items()])
    if not len(rows):
        return []
    drawings = []
    if tracked:
        parents = {cell: parent for cell, (parent, _) in analysis.parents().items()}
        # napari wants time first in a Tracks layer, and no more than three other axes.
        if layout.walked == [0] and len(layout.axes) <= 4:
            drawings.append(_tracks(rows, parents))
        drawings.append(_new_and_lost(places, parents, states(analysis), layout, size))
    if ids:
        drawings.append(text_drawing("ids", rows[:, 1:], rows[:, 0].astype(int).tolist(), "white"))
    return drawings


def middles(result: FrameResult) -> np.ndarray:
    """Return the centre of each cell within the solved region; NaN if it has no pixels."""
    runs, count = result.owners, len(result.ids) + 1
    used = runs.values > 0
    halfway = (np.cumsum(runs.lengths, dtype=np.int64) - (runs.lengths + 1) // 2)[used]
    owner, weight = runs.values[used], runs.lengths[used].astype(float)
    sums = [np.bincount(owner, weight * at, count) for at in np.unravel_index(halfway, runs.shape)]
    with np.errstate(invalid="ignore"):
        return (np.array(sums) / np.bincount(owner, weight, count)).T[1:]


def _tracks(rows: np.ndarray, parents: Mapping[int, int]) -> Drawing:
    present = set(rows[:, 0].tolist())
    graph = {cell: [parent] for cell, parent in parents.items() if {cell, parent} <= present}
    look = {"tail_length": 4, "tail_width": 1, "opacity": 0.7, "blending": "translucent"}
    return Drawing("tracks", "tracks", rows, {"graph": graph}, look)


def _new_and_lost(
    places: Places,
    parents: Mapping[int, int],
    aside: Mapping[int, tuple[str, int]],
    layout: Layout,
    size: float,
) -> Drawing:
    """A plus on a cell that the frame before lacks, and a cross where one has gone.

    A line ties a young cell to its parent, for as long as both are there. The cells that were set
    ``aside`` as dead or ignored get a black cross.
    """
    shapes = np.zeros((2, 2, 2, len(layout.axes)))
    shapes[..., layout.spatial[-2:]] = size / 6 * np.array([_PLUS, _CROSS])
    new, lost, born = [], [], dict[int, int]()
    for before, frame in pairwise(places):
        earlier, here = places[before], places[frame]
        for cell in sorted(here.keys() - earlier.keys()):
            new += list(here[cell] + shapes[0])
            born.setdefault(cell, frame)
        for cell in sorted(earlier.keys() - here.keys()):
            at = layout.embed_points(earlier[cell][layout.spatial] - layout.origin, frame)
            lost += list(at + shapes[1])
        for cell in here.keys() & born.keys() & parents.keys():
            if frame < born[cell] + _FRAMES_TIED_TO_PARENT and parents[cell] in here:
                new.append(np.array([here[cell], here[parents[cell]]]))
    dead = [
        line
        for frame, here in places.items()
        for cell in here.keys() & aside.keys()
        if frame >= aside[cell][1]
        for line in here[cell] + shapes[1]
    ]
    segments = np.array(new + lost + dead).reshape(-1, 2, len(layout.axes))
    colours = np.array([_NEW] * len(new) + [_LOST] * len(lost) + [_ASIDE] * len(dead))
    return line_drawing("new and lost", segments, colours, size / 36)


def _skeletons(
    results: Mapping[int, FrameResult], skeleton: Skeleton, layout: Layout, size: float
) -> list[Drawing]:
    from napari_cgseg.plots.colours import group_colours

    limbs, owners, tops, names = [np.empty((0, 2, 3))], [], [np.empty((0, 3))], []
    for frame, result in results.items():
        poses = replace(result.poses, ids=result.ids - 1)  # as the files count them
        lines, owner = poses.limbs(skeleton)
        limbs.append(layout.embed_points(lines.cumsum(axis=1), frame))
        owners += result.ids[owner].tolist()
        if len(poses):
            rows, columns = poses.points[..., 0], poses.points[..., 1]
            top = np.column_stack([np.nanmin(rows, axis=1) - size / 6, np.nanmean(columns, axis=1)])
            tops.append(layout.embed_points(top, frame))
            names += [name.removeprefix("individual_") for name in poses.track_names()]
    return [
        line_drawing("skeletons", np.concatenate(limbs), group_colours(owners), size / 42),
        text_drawing("names", np.concatenate(tops), names, "orange"),
    ]
