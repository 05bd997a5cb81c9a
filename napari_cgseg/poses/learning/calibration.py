"""Fit a model to a file of detections, with labels or with none."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations
from threading import Event
from typing import TypeVar

import numpy as np
from scipy.spatial.distance import cdist

from napari_cgseg.poses.bodies.detections import Detections, Frame
from napari_cgseg.poses.bodies.skeleton import Skeleton
from napari_cgseg.poses.costs.evidence import (
    LINK_PRIORS,
    POINT_PRIOR,
    Calibration,
    affinities,
    point_features,
)
from napari_cgseg.poses.costs.frame_costs import PartPairs, body_scales, linked_parts, pairs_between
from napari_cgseg.poses.costs.geometry import Geometry, mutual_best, rough_geometry
from napari_cgseg.poses.costs.model import PoseModel, builtin_model
from napari_cgseg.poses.learning.greedy import greedy_groups
from napari_cgseg.poses.learning.regression import fit_logistic
from napari_cgseg.poses.scene import build_scene
from napari_cgseg.poses.settings import PoseSettings
from napari_cgseg.progress import Progress, checkpoint

UNKNOWN = -2
"""In place of an individual's number: the labels do not say whether the key-point is real."""
_SAMPLE_FRAMES = 60
_SAMPLE_PAIRS = 2_000_000
_STAGE = "Calibrating the costs"

Item = TypeVar("Item")


def model_for(
    detections: Detections,
    model: PoseModel | None = None,
    progress: Progress | None = None,
    stop: Event | None = None,
) -> PoseModel:
    """Complete a model for some detections, without labels.

    The geometry is that of ``model``, else the shipped human one, else measured on
    the detections. Affinities that ``model`` was not fitted to are calibrated
    against a first grouping, in which many links outvote each wrong one.
    """
    skeleton, evidence = detections.skeleton, detections.evidence
    model = builtin_model(skeleton, evidence) if model is None else model.for_skeleton(skeleton)
    frames = _sample(detections)
    is_known = model is not None
    if model is None:
        geometry = _nearest_neighbour_geometry(frames, len(skeleton.parts))
        model = PoseModel(skeleton, geometry, name="measured on the detections")
    model = replace(model, skeleton=with_limbs(skeleton, model.geometry))
    if detections.is_calibrated or (is_known and model.calibration.evidence == evidence):
        return model
    model = replace(model, calibration=first_calibration(frames, evidence, len(skeleton.parts)))
    if is_known and evidence != "affinities":
        return model
    part_pairs = linked_parts(model.skeleton, measured_parts(frames))
    grouped = []
    for index, frame in enumerate(frames):
        checkpoint(progress, stop, _STAGE, index / len(frames))
        grouped.append(_first_grouping(frame, model, part_pairs))
    count = len(skeleton.parts)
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
    found: set[tuple[int, int]] = set()
    for frame in frames:
        found.update(map(tuple, np.unique(np.sort(frame.part[frame.links]), axis=0).tolist()))
    return sorted(pair for pair in found if pair[0] != pair[1])


def measure_geometry(people: np.ndarray) -> Geometry:
    """Return the `rough_geometry` of (k, parts, 2) individuals."""
    distances = {}
    for first, second in combinations(range(people.shape[1]), 2):
        values = np.linalg.norm(people[:, first] - people[:, second], axis=1)
        distances[first, second] = values[~np.isnan(values)]
    return rough_geometry(distances, people.shape[1])


def first_calibration(frames: Sequence[Frame], evidence: str, part_count: int) -> Calibration:
    """Return prior weights, taking a true limb's affinity from mutually best matches."""
    typical = None
    if evidence == "affinities":
        best: dict[tuple[int, int], list[float]] = defaultdict(list)
        for frame in frames:
            for pair in measured_parts([frame]):
                links = pairs_between(frame, [pair])
                values = np.nan_to_num(affinities(frame, links)) * _are_sure(frame)[links].all(1)
                table = values.reshape(np.count_nonzero(frame.part == pair[0]), -1)
                best[pair] += [value for value in table[mutual_best(table)] if value > 0]
        typical = np.full((part_count, part_count), 0.5)
        for pair, seen in best.items():
            typical[pair] = typical[pair[::-1]] = max(np.median(seen), 1e-3) if seen else 0.5
    return Calibration(evidence, np.array(POINT_PRIOR), np.array(LINK_PRIORS[evidence]), typical)


def fit_calibration(
    frames: Sequence[Frame], model: PoseModel, part_pairs: PartPairs
) -> Calibration:
    """Fit both regressions to frames whose ``person`` is a number, -1 for false, or `UNKNOWN`."""
    calibration = model.calibration
    points, is_real, links, is_joined = [], [], [], []
    for frame in frames:
        assert frame.person is not None
        points.append(point_features(frame)[frame.person != UNKNOWN])
        is_real.append(frame.person[frame.person != UNKNOWN] >= 0)
        pairs = pairs_between(frame, part_pairs)
        owners = frame.person[pairs]
        pairs = pairs[(owners != UNKNOWN).all(axis=1) & (owners >= 0).any(axis=1)]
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
    return evenly_spaced(frames, max(1, _SAMPLE_PAIRS // largest**2))


def _are_sure(frame: Frame) -> np.ndarray:
    return frame.score >= 0.5 * frame.score.max(initial=0.0)


def _nearest_neighbour_geometry(frames: Sequence[Frame], part_count: int) -> Geometry:
    """Take mutually nearest sure key-points for one individual's, as they mostly are."""
    found = defaultdict(list)
    for frame in frames:
        sure = _are_sure(frame)
        places = [frame.positions[sure & (frame.part == part)] for part in range(part_count)]
        for first, second in combinations(range(part_count), 2):
            distances = cdist(places[first], places[second])
            found[first, second].append(distances[mutual_best(-distances)])
    return rough_geometry({pair: np.hstack(seen) for pair, seen in found.items()}, part_count)


def _first_grouping(frame: Frame, model: PoseModel, part_pairs: PartPairs) -> Frame:
    scene = build_scene(frame, model, model.skeleton, part_pairs, PoseSettings())
    person = np.full(len(scene.frame), -1)
    for index, group in enumerate(greedy_groups(scene.problem, model.skeleton)):
        for head, *duplicates in group:
            person[head], person[duplicates] = index, UNKNOWN
    return replace(scene.frame, person=person)
