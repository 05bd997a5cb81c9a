"""Group body-part detections into individuals; train and score the costs behind it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.inputs.base import FrameProblem
from napari_cgseg.analysis.inputs.opening_poses import load_detections, open_detections
from napari_cgseg.api.display import draw_live
from napari_cgseg.api.pose_result import KEPT_SOLVES, PoseResult, pose_view
from napari_cgseg.errors import InputError
from napari_cgseg.io.formats.settings import RunSettings, read_settings
from napari_cgseg.io.poses.checks import within
from napari_cgseg.io.poses.reading import (
    read_poses,
)
from napari_cgseg.poses.bodies.individuals import Poses
from napari_cgseg.poses.bodies.scores import PoseScores, score_poses
from napari_cgseg.poses.bodies.skeleton import Skeleton
from napari_cgseg.poses.costs.model import PoseModel, builtin_model
from napari_cgseg.poses.learning.training import train_calibration, train_geometry
from napari_cgseg.progress import Progress
from napari_cgseg.solver.snapshot import Snapshot
from napari_cgseg.solver.solver import final

PoseSource = PoseResult | Poses | str | Path


def group_poses(
    detections: Any,
    *,
    individuals: int | None = None,
    offset: float | None = None,
    theta_offset: float | None = None,
    phi_offset: float | None = None,
    global_parts: Sequence[str] | None = None,
    min_score: float | None = None,
    triples: bool | None = None,
    close_gap: bool | None = None,
    dual_bounds: bool | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    skeleton: Skeleton | str | Path | None = None,
    model: PoseModel | str | Path | None = None,
    settings: RunSettings | str | Path | None = None,
    progress: Progress | None = None,
    stop: Event | None = None,
    live: bool = False,
) -> PoseResult:
    """Assemble individuals from candidate key-points, and follow them through a video.

    An argument left at ``None`` comes from ``settings``, or else is automatic.

    Parameters
    ----------
    detections : path, Detections or pandas.DataFrame
        A pose file or OpenPose folder, or a table with the columns part, x, y,
        score and, optionally, frame.
    individuals
        At most this many in the whole video, or in each picture. By default it is inferred.
    offset
        The Γ offset, paid for each individual. Raising it drops fragments.
    theta_offset, phi_offset
        Raising the first drops doubtful key-points; raising the second cuts doubtful limbs.
    global_parts
        Every individual must have at least one of these parts.
    min_score
        Candidates that score less are ignored.
    triples, close_gap, dual_bounds
        Tighten the bound with triples, close any gap that is left, and cap the
        prices at Ω. All are on by default.
    time_limit
        Seconds for the solve of each frame, after which the best answer so far is taken.
    threads
        How many cores the solver uses; all by default.
    skeleton
        A skeleton, its file or a built-in name, in place of the one that is recognised.
    model
        A model from `train_poses`, or its file.
    settings : path
        A settings file saved from the widget, or the report of a run to repeat.
    progress
        Called with the name of a stage and the share of it that is done.
    stop
        When set, a single frame's solve returns its best answer; all else raises `Cancelled`.
    live
        Draw each solve as it runs, in a notebook.
    """
    given = dict(locals())
    given |= {name: None for name in ("skeleton", "model") if not _is_path(given[name])}
    run = read_settings(settings) if isinstance(settings, str | Path) else settings or RunSettings()
    run = run.overridden(("poses", "solver"), given)
    opened = open_detections(detections, run, skeleton, model)
    opened.pipeline.model(progress, stop)
    solves: dict[int, tuple[Any, Snapshot]] = {}

    def watch(frame: int, problem: FrameProblem, snapshots: Iterator[Snapshot]) -> Snapshot:
        scene = problem.scene
        last = draw_live(snapshots, partial(pose_view, scene)) if live else final(snapshots)
        if len(solves) < KEPT_SOLVES:
            solves[frame] = scene, last
        return last

    return PoseResult(Analysis(opened, run).run(progress, stop, watch), opened, solves)


def train_poses(
    labels: PoseSource | Sequence[PoseSource],
    detections: Any = None,
    *,
    skeleton: Skeleton | str | Path | None = None,
    upright: bool | None = None,
    progress: Progress | None = None,
    stop: Event | None = None,
) -> PoseModel:
    """Learn the costs for a skeleton from labelled individuals.

    Parameters
    ----------
    labels : path, Poses, or a list of them
        A poses CSV, or a COCO, SLEAP or DeepLabCut label file.
    detections : optional
        A detector's candidates for the labelled frames, matched by frame number.
        With them, its scores and its affinities or votes are calibrated too.
    skeleton
        As for `group_poses`.
    upright
        Whether up and down matter, as for people in photos but not for animals seen
        from above. By default, they do for human skeletons.
    """
    sources = list(labels) if isinstance(labels, list | tuple) else [labels]
    if not sources:
        raise InputError("no labels were given")
    if detections is not None and len(sources) > 1:
        raise InputError("detections are matched to labels by frame number, so give one label file")
    sets = [_poses(source, skeleton) for source in sources]
    first = sets[0].skeleton
    pooled = Poses(first, tuple(f for each in sets for f in each.with_skeleton(first).frames))
    if upright is None:
        upright = builtin_model(first) is not None
    model = train_geometry(pooled, upright=upright, progress=progress, stop=stop)
    if detections is None:
        return model
    return train_calibration(model, load_detections(detections, first, None), pooled)


def evaluate_poses(
    *pairs: tuple[PoseSource, PoseSource], tolerance: float | None = None
) -> PoseScores:
    """Score results against references: average precision by part, and counts of points.

    Parameters
    ----------
    *pairs
        Each is (result, reference), as objects or as files of grouped poses. All are pooled.
    tolerance
        In pixels, how far a right point may lie from the reference. By default half
        a head (PCKh), or for other skeletons 8% of the individual's size.
    """
    if tolerance is not None and not tolerance > 0:
        raise InputError(f"tolerance must be above 0 pixels, not {tolerance}")
    loaded = []
    for result, reference in pairs:
        truth, found = _poses(reference), _poses(result, "custom")
        if not any(map(len, found.frames)):
            found = replace(truth, frames=())
        with within(result if _is_path(result) else "the result"):
            loaded.append((found.with_skeleton(truth.skeleton), truth))
    return score_poses(*loaded, tolerance=tolerance)


def _is_path(value: object) -> bool:
    return isinstance(value, str | Path)


def _poses(source: object, skeleton: Skeleton | str | Path | None = None) -> Poses:
    if isinstance(source, str | Path):
        return read_poses(source, skeleton)
    if isinstance(source, PoseResult | Poses):
        return source if isinstance(source, Poses) else source.poses
    return load_detections(source, skeleton, None).grouped()
