"""What to check first: the doubtful cells, links and mothers of a whole movie."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import expit

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.inputs.images import ImageInput
from napari_cgseg.analysis.results import FrameResult
from napari_cgseg.analysis.track_edits import named_by, states
from napari_cgseg.cells.candidates.candidates import SPOT
from napari_cgseg.cells.labels.moments import moment_sums, moments
from napari_cgseg.tracks.cells.features import candidate_features
from napari_cgseg.tracks.cells.shapes import Shapes, pixel_step
from napari_cgseg.tracks.cells.weights import learned

_LEAST = 0.02
_LEAST_SPOT = 0.1  # its chance of being a cell, by its own frame
_SMALLEST_BUD = 0.022  # of a typical cell's size: a bud is seldom seen before it is this large
_NEAR_BORDER = 2.0  # radii


class Doubt(NamedTuple):
    """One place to check. ``weight`` estimates how many errors are there."""

    weight: float
    frame: int
    id: int
    place: tuple[float, ...]
    text: str


def review(analysis: Analysis) -> list[Doubt]:
    """Return the doubts about the solved frames, the gravest first, less those settled by edits."""
    frames = [frame for frame in analysis.input.frames if analysis.is_solved(frame)]
    if not frames or (not analysis.input.has_pixels and analysis.results[frames[0]].poses is None):
        return []
    linking = analysis.linking
    cells = pd.concat(
        map(_measure, frames, map(analysis.results.__getitem__, frames)), ignore_index=True
    )
    if linking is None:
        cells["weight"], cells["text"] = (
            1 - cells["confidence"],
            cells["confidence"].map("confidence {:.2f}".format),
        )
        doubts = cells[cells["weight"].notna()].assign(shown=cells["frame"])
    else:
        cells["link"] = np.concatenate(linking.confidence or [np.full(len(cells), np.nan)])
        doubts = pd.concat(_of_tracks(cells[cells["size"] > 0], analysis, frames))
        if linking.report.get("division") == "budding":
            doubts = pd.concat([doubts, *_unused_spots(analysis, cells)])
        doubts = doubts[doubts["weight"] > _LEAST]
    settled = {cell for edit in analysis.edits.items for cell in named_by(analysis, edit)}
    aside = states(analysis) if linking is not None else {}
    found: dict[tuple[int, int], Doubt] = {}
    for row in doubts.sort_values("weight", ascending=False, kind="stable").itertuples():
        key = row.frame, row.id
        if key in settled or row.frame >= aside.get(row.id, ("", np.inf))[1]:
            continue
        name = f"{analysis.input.noun.capitalize()} {row.id}"
        first = found.get(key, Doubt(0.0, row.shown, row.id, row.place, f"{name}: {row.text}"))
        found[key] = first._replace(weight=first.weight + row.weight)
    return sorted(found.values(), key=lambda each: -each.weight)


def _measure(frame: int, result: FrameResult) -> pd.DataFrame:
    if result.poses is not None:
        size, centre = np.ones(len(result.ids)), np.nanmean(result.poses.points, axis=1)
        margin = np.full(len(size), np.inf)
    else:
        owners = result.owners
        size, centre, _ = moments(moment_sums(owners.array(), len(result.ids)))
        radius = np.maximum(size, 1) ** (1 / len(owners.shape)) / 1.7
        margin = np.minimum(centre, owners.shape - centre).min(axis=1) / (radius + 3)
        centre = centre + owners.origin
    places = list(map(tuple, centre.tolist()))
    columns = {"id": result.ids, "size": size, "margin": margin, "confidence": result.confidence}
    return pd.DataFrame({"frame": frame, **columns, "place": pd.Series(places, dtype=object)})


def _of_tracks(
    cells: pd.DataFrame, analysis: Analysis, frames: list[int]
) -> Iterator[pd.DataFrame]:
    """Yield rows of ``cells`` with a ``weight``, a ``text``, and the frame to be ``shown``."""
    cells = cells.assign(step=np.searchsorted(frames, cells["frame"]))
    track, parents = cells.groupby("id"), analysis.parents()
    size = (
        cells["size"] / np.average(cells["size"], weights=cells["size"])
        if len(cells)
        else cells["size"]
    )
    before, missed = size.groupby(cells["id"]).shift(), track["step"].diff() - 1
    starts = before.isna() & (cells["step"] > 0)
    ends = track["step"].shift(-1).isna() & (cells["step"] < len(frames) - 1)
    inside = np.where(cells["margin"] > _NEAR_BORDER, 1, 0.1)
    mother = cells["id"].map({cell: chance for cell, (_, chance) in parents.items()}).astype(float)

    def doubts(where: pd.Series, weight: object, text: object, back: int = 0) -> pd.DataFrame:
        shown = np.take(frames, np.maximum(cells["step"] - back, 0))
        rows = cells.assign(weight=weight, text=text, shown=shown)[where]
        return rows.assign(place=_a_frame_earlier(rows, cells, parents)) if back else rows

    def worded(values: pd.Series, words: str) -> pd.Series:
        return values.map(words.format)

    link = cells["link"]
    yield doubts(
        before.notna() & (link < 0.995),
        2 * (1 - link) ** 0.6,
        worded(link, "is it the same as before? ({:.2f})"),
    )
    yield doubts(
        missed > 0,
        inside * (0.5 + 0.6 * missed),
        worded(missed, "missing from {:.0f} frame(s)"),
        back=1,
    )
    yield doubts(starts & mother.isna(), inside * 1.2, "appears from nowhere")
    yield doubts(
        ends & ~cells["id"].isin([p for p, _ in parents.values() if _divides(analysis)]),
        inside * 1.2,
        "is not seen again",
    )
    yield doubts(
        starts & mother.notna(), 0.4 * (1 - mother), worded(mother, "is its mother right? ({:.2f})")
    )
    lowest = track["confidence"].transform("min") == cells["confidence"]
    unsure = 1 - track["confidence"].transform("mean")
    yield doubts(lowest, unsure, worded(cells["confidence"], "confidence {:.2f}"))
    if analysis.input.has_pixels:
        change = np.sqrt(size) - np.sqrt(before)
        usual = change.groupby(cells["step"]).transform("median")
        jump = (
            np.abs(change - usual)
            - np.where(change > usual, 0.06 + 0.15 * (1 - before).clip(0), 0.05)
        ) / 0.1
        yield doubts(
            (jump > 0) & ((size / before - 1).abs() > 0.1),
            inside * jump.clip(upper=1),
            worded(size / before - 1, "its area jumps by {:+.0%}"),
        )
    if analysis.input.has_pixels and not _divides(analysis):
        early = (np.sqrt(size) - np.sqrt(_SMALLEST_BUD)) / 0.1
        weight = np.minimum(early.clip(0.3, 3), cells["step"])
        yield doubts(
            starts & mother.notna(), weight, "a bud that may have been missed until now", back=1
        )


def _a_frame_earlier(
    rows: pd.DataFrame, cells: pd.DataFrame, parents: dict[int, tuple[int, float]]
) -> pd.Series:
    """Where cells were before they were seen, if they moved as a mother or neighbour did."""
    places = dict(zip(zip(cells["step"], cells["id"], strict=True), cells["place"], strict=True))
    ids, found = cells.groupby("step")["id"].agg(list), []
    for step, cell, place in zip(rows["step"], rows["id"], rows["place"], strict=True):
        guides = [each for each in ids[step] if (step - 1, each) in places]
        if (mother := parents.get(cell, (0, 0.0))[0]) in guides:
            guides = [mother]
        if guides:
            guide = min(guides, key=lambda each: math.dist(places[step, each], place))
            place = tuple(np.add(place, places[step - 1, guide]) - places[step, guide])
        found.append(place)
    return pd.Series(found, rows.index, object)


def _unused_spots(analysis: Analysis, cells: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The likelier faint spots that the movie left out, each under the name of the nearest cell."""
    results = {frame: each.alone or each for frame, each in analysis.results.items()}
    listed = {frame: r.candidates for frame, r in results.items() if r.candidates is not None}
    if not listed or not isinstance(image := analysis.input, ImageInput):
        return
    ndim = len(image.shape)
    step = pixel_step(list(listed.values()), image.spacing or (1.0,) * ndim)
    for frame, found in cells[cells["frame"].isin(listed)].groupby("frame"):
        own = listed[frame]
        chance = expit(learned("candidate")(candidate_features(own, Shapes.of(own, step), step)))
        kept = (own.kind == SPOT) & (chance > _LEAST_SPOT)
        places = moments(own.sums[kept])[1] + own.pieces.origin
        distance, nearest = KDTree(np.array(found["place"].tolist())).query(places)
        rows = found.iloc[nearest].assign(
            weight=0.4 * chance[kept],
            text="a faint spot beside it may be a bud",
            shown=frame,
            place=list(map(tuple, places.tolist())),
        )
        gap = (distance - 0.5 * rows["size"] ** (1 / ndim)) * step[-1]  # in diameters
        yield rows[(gap > 0) & (gap < 0.5)]


def _divides(analysis: Analysis) -> bool:
    linking = analysis.linking
    return linking is not None and linking.report.get("division") == "fission"
