"""Learn a pose model from labelled individuals."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from threading import Event

import numpy as np
from scipy.spatial.distance import cdist

from napari_cgseg.errors import InputError
from napari_cgseg.poses.bodies.detections import Detections, Frame
from napari_cgseg.poses.bodies.individuals import Poses, extents
from napari_cgseg.poses.bodies.pairing import pair_frames
from napari_cgseg.poses.costs.frame_costs import linked_parts
from napari_cgseg.poses.costs.geometry import KNOTS, Geometry
from napari_cgseg.poses.costs.merging import merge_candidates
from napari_cgseg.poses.costs.model import PoseModel
from napari_cgseg.poses.learning.calibration import (
    UNKNOWN,
    body_sizes,
    evenly_spaced,
    first_calibration,
    fit_calibration,
    measured_parts,
    proportions,
    with_limbs,
)
from napari_cgseg.poses.learning.regression import fit_logistic
from napari_cgseg.poses.simulation.detector import DetectorNoise, simulate_detections
from napari_cgseg.progress import Progress, checkpoint

_NOISES = (
    DetectorNoise(duplicates=0.0),
    DetectorNoise(jitter=0.03, duplicates=0.0, mirrored=0.0, clutter=0.1),
)
_MATCH_RADIUS = 0.35
"""In long limbs: a candidate this near a label is that label's."""
_SCENES = 400
_TURNED_SHARE = 0.2
"""Of scenes that are turned any way, so that lying down is unusual and not impossible."""


def train_geometry(
    labels: Poses,
    *,
    upright: bool = False,
    scenes: int = _SCENES,
    progress: Progress | None = None,
    stop: Event | None = None,
) -> PoseModel:
    """Fit the geometric odds of every pair of parts.

    Labelled frames are run through a simulated detector, so that the odds allow
    for its noise. Frames with few individuals borrow neighbours from others.

    Parameters
    ----------
    labels
        Individuals of one kind, at any scales.
    upright
        Learn directions too (the head is above the neck). Leave it off for
        animals seen from above.
    scenes
        How many scenes to simulate.
    """
    skeleton, count = labels.skeleton, len(labels.skeleton.parts)
    frames = [frame.points[extents(frame.points) > 0] for frame in labels.frames if len(frame)]
    frames = [people for people in frames if len(people)]
    if not frames:
        raise InputError("the labels hold no individual with two parts in different places")
    everyone = np.concatenate(frames)
    geometry = proportions(everyone)
    rng = np.random.default_rng(0)
    examples = []
    for index, people in enumerate(evenly_spaced(frames * (scenes // len(frames) + 1), scenes)):
        checkpoint(progress, stop, "Simulating detections", index / scenes)
        people = _crowded(people, everyone, geometry, rng, upright)
        if rng.random() < _TURNED_SHARE:
            people = _turned(people, rng.uniform(0, 2 * np.pi))
        frame, owner = simulate_detections(
            people, body_sizes(people, geometry), skeleton, rng, _NOISES[index % 2]
        )
        examples.append((frame, geometry.scales(frame), owner))
    pooled, scales, owner, starts = _side_by_side(examples, count)
    weights = geometry.weights.copy()
    for done, (first, second) in enumerate(combinations(range(count), 2)):
        checkpoint(progress, stop, "Fitting pairs of parts", 2 * done / (count * (count - 1)))
        pairs = _pairs_within_scenes(starts[first], starts[second])
        pairs = pairs[(owner[pairs] >= 0).any(axis=1)]
        features = geometry.features(pooled, scales, pairs)
        features[:, len(KNOTS) :] *= upright
        same = owner[pairs[:, 0]] == owner[pairs[:, 1]]
        if same.any():
            weights[first, second] = fit_logistic(features, same, weights[first, second], 1.0)
    geometry = Geometry(geometry.lengths.round(4), weights.round(2))
    return PoseModel(with_limbs(skeleton, geometry), geometry)


def train_calibration(model: PoseModel, detections: Detections, labels: Poses) -> PoseModel:
    """Fit a detector's scores and affinities or votes to labels of the same frames."""
    skeleton = model.skeleton
    detections = detections.with_skeleton(skeleton)
    pairs = pair_frames(detections.frames, labels.with_skeleton(skeleton).frames, detections.name)
    frames = []
    for frame, truth in evenly_spaced([(f, truth) for f, truth in pairs if f is not None], 500):
        frame = merge_candidates(frame, model.geometry)[0]
        frames.append(replace(frame, person=_owners(frame, truth.points, model.geometry)))
    if not any((frame.person >= 0).any() for frame in frames if frame.person is not None):
        raise InputError("no detection lies near a label of its part in a frame of the same number")
    calibration = first_calibration(frames, detections.evidence, len(skeleton.parts))
    model = replace(model, calibration=calibration)
    part_pairs = linked_parts(skeleton, measured_parts(frames))
    return replace(model, calibration=fit_calibration(frames, model, part_pairs))


def _crowded(
    people: np.ndarray,
    everyone: np.ndarray,
    geometry: Geometry,
    rng: np.random.Generator,
    upright: bool,
) -> np.ndarray:
    """Add up to two borrowed individuals beside the first, at about its size."""
    added = everyone[rng.integers(len(everyone), size=max(0, 3 - len(people)))]
    size = body_sizes(people[:1], geometry)[0]
    added = added - np.nanmean(added, axis=1, keepdims=True)
    added *= (size * rng.lognormal(0, 0.15, len(added)) / body_sizes(added, geometry))[
        :, None, None
    ]
    added = _turned(added, rng.normal(0, 0.25 if upright else 10.0, (len(added), 1)))
    spread = size * geometry.lengths.max() * (np.array([0.2, 0.6]) if upright else 0.7)
    centres = np.nanmean(people[0], axis=0) + rng.normal(0, spread, (len(added), 1, 2))
    return np.concatenate([people, added + centres])


def _turned(people: np.ndarray, angles: np.ndarray | float) -> np.ndarray:
    turned = (people @ (1, 1j)) * np.exp(1j * angles)
    return np.stack([turned.real, turned.imag], axis=2)


def _side_by_side(
    examples: Sequence[tuple[Frame, np.ndarray, np.ndarray]], part_count: int
) -> tuple[Frame, np.ndarray, np.ndarray, list[np.ndarray]]:
    """Join scenes into one frame, sorted by part and scene, with where each such run starts."""
    frames, scales, owners = zip(*examples, strict=True)
    part = np.hstack([frame.part for frame in frames])
    runs = part * len(frames) + np.repeat(np.arange(len(frames)), [len(f) for f in frames])
    order = np.argsort(runs, kind="stable")
    edges = np.searchsorted(runs[order], np.arange(part_count * len(frames) + 1))
    starts = [edges[p * len(frames) : (p + 1) * len(frames) + 1] for p in range(part_count)]
    positions = np.vstack([frame.positions for frame in frames])[order]
    pooled = Frame(positions, part[order], np.ones(len(order)))
    return pooled, np.hstack(scales)[order], np.hstack(owners)[order], starts


def _pairs_within_scenes(first_starts: np.ndarray, second_starts: np.ndarray) -> np.ndarray:
    widths = np.diff(second_starts)
    counts = np.diff(first_starts) * widths
    scene = np.repeat(np.arange(len(counts)), counts)
    row, column = divmod(np.arange(len(scene)) - (counts.cumsum() - counts)[scene], widths[scene])
    return np.column_stack([first_starts[scene] + row, second_starts[scene] + column])


def _owners(frame: Frame, people: np.ndarray, geometry: Geometry) -> np.ndarray:
    """Give each candidate the individual whose label it is near, -1, or `UNKNOWN`."""
    people = people[extents(people) > 0] if len(people) else people
    owner = np.full(len(frame), UNKNOWN)
    if not len(people) or not len(frame):
        return owner
    sizes = body_sizes(people, geometry)
    misses = np.linalg.norm(people[:, frame.part] - frame.positions, axis=2) / sizes[:, None]
    misses = np.nan_to_num(misses, nan=np.inf)
    # Labels are seldom complete, so a candidate is called false only on the body of an
    # individual whose own such part is labelled elsewhere.
    to_body = [np.nanmin(cdist(points, frame.positions), axis=0) for points in people]
    to_body = np.array(to_body) / sizes[:, None]
    nearest = to_body.argmin(axis=0), np.arange(len(frame))
    owner[(to_body[nearest] < 1.0) & np.isfinite(misses[nearest])] = -1
    return np.where(misses.min(axis=0) < _MATCH_RADIUS, misses.argmin(axis=0), owner)
