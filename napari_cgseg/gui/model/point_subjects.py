"""Detections and problem files as things to solve."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_cgseg.gui.model.layout import Layout, Region
from napari_cgseg.gui.model.point_view import PointView, SkeletonView
from napari_cgseg.gui.model.view import Subject

if TYPE_CHECKING:
    from napari_cgseg.gui.model.corrections import Correction
    from napari_cgseg.gui.model.pictures import Overlay
    from napari_cgseg.poses.bodies.detections import Detections
    from napari_cgseg.poses.pipeline import PosePipeline
    from napari_cgseg.progress import Progress

_UNBOUNDED = 2**31


def _inside(positions: np.ndarray, region: Region | None) -> np.ndarray:
    if region is None:
        return np.arange(len(positions))
    start, stop = np.transpose(region)
    return np.flatnonzero(((positions >= start) & (positions < stop)).all(axis=1))


def point_layout(dimensions: int, frames: int | None = None) -> Layout:
    axes, shape = "ZYX"[-dimensions:], (_UNBOUNDED,) * dimensions
    if frames is None:
        return Layout(axes, shape, volume=dimensions == 3)
    return Layout("T" + axes, (frames, *shape))


class ProblemSubject(Subject):
    """A problem file. Automatic settings are the file's own."""

    def __init__(self, problem: Any, region: Region | None = None) -> None:
        self.layout = point_layout(problem.positions.shape[1])
        self.noun = "cell" if problem.kind == "cells" else "individual"
        self.parts = getattr(problem, "parts", ())
        names = {*problem.settings, "theta_offset", "phi_offset", "time_limit"}
        self.controls = frozenset(names)
        self._source = _inside(problem.positions, region)
        self._problem = problem if region is None else problem.subproblem(self._source)

    def prepare(
        self,
        frame: int,
        settings: Any,
        corrections: Sequence[Correction],
        progress: Progress | None,
        stop: Event,
    ) -> PointView:
        problem, changes = self._problem, {}
        if settings.theta_offset:
            changes["theta"] = problem.theta + settings.theta_offset
        if settings.phi_offset:
            # As for detections, the offset leaves a key-point's duplicates alone.
            moved = np.ptp(problem.part[problem.pairs], axis=1) > 0 if self.parts else True
            changes["phi"] = problem.phi + settings.phi_offset * moved
        if self.parts and settings.global_parts:
            changes["global_parts"] = settings.global_parts
        problem = replace(problem, **changes) if changes else problem
        problem = problem.with_settings(**{n: getattr(settings, n) for n in problem.settings})
        # Settings must be positive, where a problem's limits may be 0.
        used = {
            name: value for name, value in problem.settings.items() if value or name == "offset"
        }
        if self.parts:
            used["global_parts"] = problem.global_parts
        return PointView(problem, replace(settings, **used), self._source)


class DetectionsSubject(Subject):
    """Candidate key-points. Frames are known by their place on the slider."""

    noun = "individual"

    def __init__(
        self,
        detections: Detections,
        on_slider: bool,
        region: Region | None = None,
        model_path: Path | None = None,
        skeleton_path: Path | None = None,
    ) -> None:
        self.detections = detections
        self._model_path, self._skeleton_path = model_path, skeleton_path
        self.parts = detections.skeleton.parts
        times = detections.times if on_slider else [0]
        self.layout = point_layout(2, max(times, default=0) + 1 if on_slider else None)
        self._index = {time: index for index, time in enumerate(times)}
        self._region = region

    @property
    def frames(self) -> Sequence[int]:
        return list(self._index)

    @property
    def notes(self) -> Sequence[str]:
        return self.detections.notes

    @cached_property
    def pipeline(self) -> PosePipeline:
        from napari_cgseg.io.poses.models import read_pose_model, read_skeleton
        from napari_cgseg.poses.pipeline import PosePipeline

        model = None if self._model_path is None else read_pose_model(self._model_path)
        skeleton = model.skeleton if model else None
        if self._skeleton_path is not None:
            skeleton = read_skeleton(self._skeleton_path)
        detections = self.detections.with_skeleton(skeleton) if skeleton else self.detections
        return PosePipeline(detections, model)

    def prepare(
        self,
        frame: int,
        settings: Any,
        corrections: Sequence[Correction],
        progress: Progress | None,
        stop: Event,
    ) -> SkeletonView:
        index, pipeline = self._index[frame], self.pipeline
        whole = pipeline.detections.frames[index]
        kept = _inside(whole.positions, self._region)
        if self._region is not None:
            part = replace(pipeline.detections, frames=[whole.select(kept)])
            index, pipeline = 0, type(pipeline)(part, pipeline.model(progress, stop))
        scene = pipeline.prepare(index, settings, progress, stop)
        return SkeletonView(scene, kept[scene.source])

    def tracker(self) -> Callable[[Overlay], np.ndarray] | None:
        from napari_cgseg.tracks.nearness import PoseTracker

        tracker = PoseTracker()

        def follow(overlay: Overlay) -> np.ndarray:
            return tracker.follow(overlay.view.scene.poses(overlay.outcome.groups)).ids + 1

        return follow if self.detections.is_sequence else None
