"""Fit a model to a file of detections, with labels or with none."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations
from threading import Event
from typing import TypeVar

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from napari_cgseg.poses.bodies.detections import Detections, Frame
from napari_cgseg.poses.bodies.individuals import extents
from napari_cgseg.poses.bodies.skeleton import MAX_PARTS, Skeleton
from napari_cgseg.poses.costs.evidence import (
    LINK_PRIORS,
    POINT_PRIOR,
    Calibration,
    point_features,
)
from napari_cgseg.poses.costs.frame_costs import PartPairs, body_scales, linked_parts, pairs_between
from napari_cgseg.poses.costs.geometry import Geometry, pair_medians, rough_geometry
from napari_cgseg.poses.costs.instances import is_grouped
from napari_cgseg.poses.costs.model import PoseModel, builtin_model
from napari_cgseg.poses.learning.greedy import greedy_owners
from napari_cgseg.poses.learning.regression import fit_logistic
from napari_cgseg.poses.scene import build_scene
from napari_cgseg.poses.settings import PoseSettings
from napari_cgseg.progress import Progress, checkpoint

UNKNOWN = -2
"""In place of an individual's number: the labels do not say whether the key-point is real."""
_SAMPLE_FRAMES = 60
_ENOUGH_PAIRS, _MOST_PAIRS = 25_000, 2_000_000
"""A few weights are fitted, so a short file gives a quarter of its frames if those hold enough."""
_STAGE = "Calibrating the costs"

Item = TypeVar("Item")


def model_for(
    detections: Detections,
    model: PoseModel | None = None,
    progress: Progress | None = None,
    stop: Event | None = None,
) -> PoseModel:
    """Complete a model for some detections, without labels.

    The geometry is that of ``model``, else the shipped human one, else measured on the file's
    own individuals, else on its loose key-points. Affinities that ``model`` was not fitted to are
    calibrated against a first grouping, in which many links outvote each wrong one.
    """
    skeleton, evidence = detections.skeleton, detections.evidence
    model = builtin_model(skeleton, evidence) if model is None else model.for_skeleton(skeleton)
    frames = _sample(detections)
    is_known, count = model is not None, len(skeleton.parts)
    if model is None:
        first_guess = _matched_geometry if evidence == "none" else _nearest_neighbour_geometry
        geometry = first_guess(frames, count)
        model = PoseModel(skeleton, geometry, name="measured on the detections")
        if (own := _instance_geometry(frames, count)) is not None:
            model, is_known = (
                PoseModel(skeleton, own, name="measured on the file's individuals"),
                True,
            )
    model = replace(model, skeleton=with_limbs(skeleton, model.geometry))
    if detections.is_calibrated or (is_known and model.calibration.evidence == evidence):
        return model
    model = replace(model, calibration=first_calibration(frames, evidence, count))
    if is_known and evidence != "affinities":
        return model
    measured = measured_parts(frames)
    part_pairs = linked_parts(model.skeleton, measured)
    grouped = []
    for index, frame in enumerate(frames):
        checkpoint(progress, stop, _STAGE, index / len(frames))
        grouped.append(_first_grouping(frame, model, measured))
    if not is_known:
        people = [frame.grouped(count).points for frame in grouped if len(frame)]
        if sum(map(len, people)):
            model = replace(model, geometry=measure_geometry(np.concatenate(people)))
            model = replace(model, skeleton=with_limbs(skeleton, model.geometry))
    if evidence == "affinities":
        model = replace(model, calibration=fit_calibration(grouped, model, part_pairs))
    return model


def with_limbs(skeleton: Skeleton, geometry: Geometry) -> Skeleton:
    """Give a skeleton the shortest limbs that join it, if its own are none, partial or dense."""
    if skeleton.is_drawable:
        return skeleton
    own = skeleton.edges if len(skeleton.edges) < len(skeleton.parts) else ()
    return replace(skeleton, edges=(*own, *geometry.tree))


def measured_parts(frames: Iterable[Frame]) -> PartPairs:
    """Return the pairs of different parts for which some frame has affinities."""
    found = np.zeros((MAX_PARTS, MAX_PARTS), bool)
    for frame in frames:
        found[tuple(frame.part[frame.links.T])] = True
    return tuple((a, b) for a, b in np.argwhere(np.triu(found | found.T, 1)).tolist())


def measure_geometry(people: np.ndarray) -> Geometry:
    """Return the `rough_geometry` of (k, parts, 2) individuals."""
    parts = np.column_stack(np.triu_indices(people.shape[1], 1))
    distances = np.linalg.norm(people[:, parts[:, 0]] - people[:, parts[:, 1]], axis=2)
    known = ~np.isnan(distances)
    return rough_geometry(parts[np.nonzero(known)[1]], distances[known], people.shape[1])


def body_sizes(people: np.ndarray, geometry: Geometry) -> np.ndarray:
    """Return the length of a long limb for each of (k, parts, 2) individuals; 0 if unknown."""
    first, second = np.triu_indices(people.shape[1], 1)
    distances = np.linalg.norm(people[:, first] - people[:, second], axis=2)
    typical = ~np.isnan(distances) @ geometry.lengths[first, second]
    return np.nansum(distances, axis=1) / np.maximum(typical, 1e-9)


def proportions(people: np.ndarray) -> Geometry:
    """Like `measure_geometry`, for individuals of any sizes above 0."""
    return measure_geometry(people / body_sizes(people, measure_geometry(people))[:, None, None])


def first_calibration(frames: Sequence[Frame], evidence: str, part_count: int) -> Calibration:
    """Return prior weights, taking a true limb's affinity from mutually best matches."""
    typical = None
    if evidence == "affinities":
        rated = ((f, f.links, np.where(f.affinity > 0, f.affinity, -np.inf)) for f in frames)
        medians = pair_medians(*_mutually_best(rated, part_count), part_count)[0]
        typical = np.maximum(np.nan_to_num(medians, nan=0.5), 1e-3)
    return Calibration(evidence, np.array(POINT_PRIOR), np.array(LINK_PRIORS[evidence]), typical)


def fit_calibration(
    frames: Sequence[Frame], model: PoseModel, part_pairs: np.ndarray
) -> Calibration:
    """Fit both regressions to frames whose ``person`` is a number, -1 for false, or `UNKNOWN`."""
    calibration = model.calibration
    points, is_real, links, is_joined = [], [], [], []
    for frame in frames:
        assert frame.person is not None
        points.append(point_features(frame)[frame.person != UNKNOWN])
        is_real.append(frame.person[frame.person != UNKNOWN] >= 0)
        pairs = pairs_between(frame, part_pairs)
        first, second = frame.person[pairs.T]
        pairs = pairs[(np.minimum(first, second) != UNKNOWN) & (np.maximum(first, second) >= 0)]
        scales = body_scales(frame, model)
        geometric = model.geometry.log_odds(frame, scales, pairs)
        links.append(calibration.link_features(frame, scales, pairs, geometric))
        is_joined.append(frame.person[pairs[:, 0]] == frame.person[pairs[:, 1]])
    point_prior, link_prior = np.array(POINT_PRIOR), np.array(LINK_PRIORS[calibration.evidence])
    return replace(
        calibration,
        point_weights=fit_logistic(np.vstack(points), np.hstack(is_real), point_prior, 20.0),
        link_weights=fit_logistic(np.vstack(links), np.hstack(is_joined), link_prior, 20.0),
    )


def evenly_spaced(items: Sequence[Item], count: int) -> list[Item]:
    """Return at most ``count`` items, spread from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int)
    return [items[place] for place in places]


def _sample(detections: Detections) -> list[Frame]:
    frames = evenly_spaced([frame for frame in detections.frames if len(frame)], _SAMPLE_FRAMES)
    largest = max(map(len, frames), default=1)
    enough = max(len(detections) // 4, _ENOUGH_PAIRS // largest**2)
    return evenly_spaced(frames, max(1, min(enough, _MOST_PAIRS // largest**2)))


def _mutually_best(
    rated: Iterable[tuple[Frame, np.ndarray, np.ndarray]], part_count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Of frames with pairs and a value for each, pool the parts and values of probable limbs.

    Those join two sure key-points, neither of which has a better partner of the other's part.
    """
    parts, found = [np.empty((0, 2), int)], [np.empty(0)]
    for frame, pairs, values in rated:
        first, second = pairs.T
        is_sure = frame.score >= 0.5 * frame.score.max(initial=0.0)
        values = np.where(is_sure[first] & is_sure[second], values, -np.inf).astype(float)
        forth, back = (a * part_count + frame.part[b] for a, b in (pairs.T, pairs.T[::-1]))
        best = np.full(len(frame) * part_count, -np.inf)
        np.maximum.at(best, forth, values)
        np.maximum.at(best, back, values)
        kept = (values == best[forth]) & (values == best[back]) & (values > -np.inf)
        parts.append(frame.part[pairs[kept]])
        found.append(values[kept])
    return np.concatenate(parts), np.concatenate(found)


def _nearest_neighbour_geometry(frames: Sequence[Frame], part_count: int) -> Geometry:
    """Take mutually nearest sure key-points for one individual's, as they mostly are."""
    part_pairs = np.column_stack(np.triu_indices(part_count, 1))

    def nearness(frame: Frame) -> tuple[Frame, np.ndarray, np.ndarray]:
        pairs, places = pairs_between(frame, part_pairs), frame.positions @ (1, 1j)
        return frame, pairs, -np.abs(places[pairs[:, 0]] - places[pairs[:, 1]])

    parts, values = _mutually_best(map(nearness, frames), part_count)
    return rough_geometry(parts, -values, part_count)


def _matched_geometry(frames: Sequence[Frame], part_count: int) -> Geometry:
    """Match the sure key-points of each two parts one to one, for the least squared distance.

    Unlike nearest neighbours, that is not misled where one animal's head follows another's tail.
    """
    parts, found = [np.empty((0, 2), int)], [np.empty(0)]
    for frame in frames:
        sure = np.flatnonzero(frame.score >= 0.5 * frame.score.max())
        places = {
            part: frame.positions[sure[frame.part[sure] == part]] for part in set(frame.part[sure])
        }
        for pair in combinations(sorted(places), 2):
            squares = cdist(places[pair[0]], places[pair[1]], "sqeuclidean")
            found.append(np.sqrt(squares[linear_sum_assignment(squares)]))
            parts.append(np.full((len(found[-1]), 2), pair))
    return rough_geometry(np.concatenate(parts), np.concatenate(found), part_count)


def _instance_geometry(frames: Sequence[Frame], part_count: int) -> Geometry | None:
    """Measure a grouped file's individuals, unless most of their limbs reach to a neighbour."""
    grouped = list(filter(is_grouped, frames))
    people = np.concatenate(
        [np.empty((0, part_count, 2)), *(frame.grouped(part_count).points for frame in grouped)]
    )
    people = people[extents(people) > 0]
    if not len(people):
        return None
    geometry = proportions(people)
    first, second = np.array(geometry.tree).T
    own = np.linalg.norm(people[:, first] - people[:, second], axis=2)
    nearest = np.median(np.concatenate([geometry.scales(frame) for frame in grouped]))
    is_stretched = own > 3 * nearest * geometry.lengths[first, second]
    return geometry if is_stretched.sum() <= 0.25 * np.isfinite(own).sum() else None


def _first_grouping(frame: Frame, model: PoseModel, measured: PartPairs) -> Frame:
    loose = frame if frame.person is None else replace(frame, person=None)
    scene = build_scene(loose, model, model.skeleton, measured, PoseSettings())
    person, head = greedy_owners(scene.problem, model.skeleton)
    person[(head >= 0) & (head != np.arange(len(head)))] = UNKNOWN
    return replace(scene.frame, person=person, instances=())
