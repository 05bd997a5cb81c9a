"""Group body-part detections into individuals; train and score the costs behind it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any

from napari_cgseg.api.display import draw_live
from napari_cgseg.api.pose_output import PoseOutput
from napari_cgseg.api.pose_result import PoseResult, pose_view
from napari_cgseg.errors import InputError
from napari_cgseg.io.formats.settings import IN_REPORT, RunSettings, read_settings, settings_to_dict
from napari_cgseg.io.poses.checks import within
from napari_cgseg.io.poses.models import read_pose_model
from napari_cgseg.io.poses.reading import (
    read_detections,
    read_poses,
    resolve_skeleton,
    with_unit_scores,
)
from napari_cgseg.io.poses.table import from_data_frame
from napari_cgseg.poses.bodies.detections import Detections
from napari_cgseg.poses.bodies.individuals import Poses
from napari_cgseg.poses.bodies.scores import PoseScores, score_poses
from napari_cgseg.poses.bodies.skeleton import Skeleton
from napari_cgseg.poses.costs.model import PoseModel, builtin_model
from napari_cgseg.poses.learning.training import train_calibration, train_geometry
from napari_cgseg.poses.pipeline import PosePipeline
from napari_cgseg.poses.scene import PoseScene
from napari_cgseg.progress import Progress, checkpoint
from napari_cgseg.solver.snapshot import Snapshot
from napari_cgseg.solver.solver import Solver

PoseSource = PoseResult | Poses | str | Path


def group_poses(
    detections: Any,
    *,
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
    """Assemble individuals from candidate key-points, without being told how many there are.

    An argument left at ``None`` comes from ``settings``, or else is automatic.

    Parameters
    ----------
    detections : path, Detections or pandas.DataFrame
        A pose file or OpenPose folder, or a table with the columns part, x, y,
        score and, optionally, frame.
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
    pipeline, about = _start(detections, run, skeleton, model, progress, stop)
    scenes, solutions = zip(*_solve_frames(pipeline, run, progress, stop, live), strict=True)
    return PoseResult(pipeline.detections, scenes, solutions, about)


def group_file(
    path: Path, settings: RunSettings, progress: Progress | None = None, stop: Event | None = None
) -> PoseOutput:
    """Do what `group_poses` does, but keep only what is written, as a long video needs."""
    pipeline, about = _start(path, settings, None, None, progress, stop)
    return PoseOutput(pipeline.detections, _solve_frames(pipeline, settings, progress, stop), about)


def _start(
    source: Any,
    run: RunSettings,
    skeleton: Skeleton | str | Path | None,
    model: PoseModel | str | Path | None,
    progress: Progress | None,
    stop: Event | None,
) -> tuple[PosePipeline, dict[str, Any]]:
    """Read and calibrate; return the pipeline and the fields for the top of the report."""
    model = model or run.model
    if not isinstance(model, PoseModel | str | Path | None):
        raise InputError(f"model must be a pose model or its file, not {type(model).__name__}")
    trained = read_pose_model(model) if isinstance(model, str | Path) else model
    pipeline = PosePipeline(_load(source, skeleton or run.skeleton, trained), trained)
    pipeline.model(progress, stop)
    about = describe_run(pipeline, run)
    if _is_path(source):
        about["input"] = {"path": str(Path(source).absolute())}
    return pipeline, about


def _solve_frames(
    pipeline: PosePipeline,
    run: RunSettings,
    progress: Progress | None,
    stop: Event | None,
    live: bool = False,
) -> Iterator[tuple[PoseScene, Snapshot]]:
    count = len(pipeline.detections)
    for index in range(count):
        checkpoint(progress, stop, "Grouping key-points", index / count)
        scene, solver = pipeline.prepare(index, run.poses), Solver()
        if live:
            snapshots = solver.iterate(scene.problem, run.solver, stop=stop)
            yield scene, draw_live(snapshots, partial(pose_view, scene))
        else:
            yield scene, solver.solve(scene.problem, run.solver, stop=stop)
    checkpoint(progress, stop if count > 1 else None, "Grouping key-points", 1.0)


def describe_run(pipeline: PosePipeline, settings: RunSettings) -> dict[str, Any]:
    """Return the fields of a report that say how to repeat its run."""
    model = pipeline.model()
    return {
        "model": {"name": model.name, "fingerprint": model.fingerprint},
        IN_REPORT: settings_to_dict(settings),
    }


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
    return train_calibration(model, _load(detections, first, None), pooled)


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
    return _load(source, skeleton, None).grouped()


def _load(
    source: Any, skeleton: Skeleton | str | Path | None, model: PoseModel | None
) -> Detections:
    chosen = resolve_skeleton(skeleton) or (model.skeleton if model else None)
    if _is_path(source):
        return read_detections(source, chosen)
    if hasattr(source, "columns"):
        source = from_data_frame(source, chosen)
    if not isinstance(source, Detections):
        kind = type(source).__name__
        raise InputError(f"detections must be a path, a DataFrame or Detections, not {kind}")
    if not source.frames:
        raise InputError("the detections hold no frames")
    source = with_unit_scores(source)
    return source.with_skeleton(chosen) if isinstance(chosen, Skeleton) else source
