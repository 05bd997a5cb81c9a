"""Detections and problem files as inputs: their elements have a place, but no pixels."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from itertools import chain, starmap
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_cgseg.analysis.edits import Edit
from napari_cgseg.analysis.inputs.base import FrameProblem, Input, Region
from napari_cgseg.analysis.results import FrameResult, Groups, Request
from napari_cgseg.cells.labels.run_length import LabelRuns
from napari_cgseg.io.formats.settings import RunSettings
from napari_cgseg.tracks.linking import Linking

if TYPE_CHECKING:
    from napari_cgseg.poses.bodies.detections import Detections
    from napari_cgseg.poses.costs.model import PoseModel
    from napari_cgseg.poses.pipeline import PosePipeline
    from napari_cgseg.poses.scene import PoseScene
    from napari_cgseg.progress import Progress

_REMARKS = {
    "moved": "Key-points that go to another individual than the file gave them to",
    "left_out": "Key-points of the file's duplicate or low-scoring instances, which are left out",
    "too_many": "Individuals beyond the limit on their number, which are left out",
}


class PointFrame(FrameProblem):
    """A mark is the indices that its elements have in the input, which ``source`` gives."""

    def __init__(self, problem: Any, settings: Any, source: np.ndarray, scene: Any = None) -> None:
        self.problem, self.settings, self.centres = problem, settings, problem.positions
        self.scene, self._source = scene, source

    def mark(self, elements: np.ndarray) -> np.ndarray:
        return self._source[elements]

    def elements(self, mark: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.isin(self._source, mark))

    def draw(self, groups: Groups) -> tuple[LabelRuns, np.ndarray, Any]:
        owners = np.zeros(self._source.max(initial=0) + 1, np.uint32)
        for index, group in enumerate(groups):
            members = group if self.problem.kind == "cells" else chain.from_iterable(group)
            owners[self._source[list(members)]] = index + 1
        runs = LabelRuns(_shared_array(1, len(owners)), owners, owners.shape, (0,))
        if self.scene is None:
            return runs, np.full(len(groups), np.nan), None
        poses = self.scene.poses(groups)
        return runs, poses.confidence, poses

    def instead_of(self, result: FrameResult, groups: Groups) -> FrameResult:
        """Return the result with other individuals than the frame's own optimum."""
        owners, confidence, poses = self.draw(groups)
        unpainted = np.zeros(len(groups), np.int64)
        return result.replaced_by(
            groups, owners=owners, confidence=confidence, painted_ids=unpainted, poses=poses
        )


class DetectionsFrame(PointFrame):
    """A frame of detections. Its results' ``candidates`` are the costs of their individuals."""

    def result(self, request: Request, report: dict[str, Any]) -> FrameResult:
        scene, frame = self.scene, self.scene.frame
        groups = [list(starmap(_shared_cluster, group)) for group in report["groups"]]
        extra = {"video": frame.video, "picture": frame.name, "changes": scene.changes(groups)}
        report = report | {"groups": groups} | {key: v for key, v in extra.items() if v}
        if not np.array_equal(self._source, np.arange(len(self._source))):
            report["key_points"] = self._source.tolist()
        costs = scene.costs_of(scene.heads(groups))
        result = super().result(request, report)
        result = replace(result, candidates=costs, painted_ids=_shared_array(0, len(groups)))
        result.report["settings"] = _shared_settings(json.dumps(result.report["settings"]))
        most = self.settings.individuals
        if request.tracks or most is None or len(groups) <= most:
            return result
        best = np.lexsort((costs, ~_is_edited(result)))[:most]
        return replace(self.instead_of(result, tuple(groups[n] for n in sorted(best))), alone=None)


# A long video's results are mostly the same few lists, arrays and settings, so they share them.
@lru_cache(maxsize=4096)
def _shared_cluster(*members: int) -> list[int]:
    return list(members)


@lru_cache(maxsize=256, typed=True)
def _shared_array(value: int, length: int) -> np.ndarray:
    return np.broadcast_to(value, length)


_shared_settings = lru_cache(maxsize=64)(json.loads)


def _is_edited(result: FrameResult) -> np.ndarray:
    """Mark the individuals that hold a key-point which the user has corrected."""
    marks = [mark for edit in result.request.edits for mark in edit.marks]
    if not marks:
        return _shared_array(False, len(result.ids))
    owners = result.owners.array()
    touched = np.concatenate(marks)
    return np.isin(np.arange(len(result.ids)) + 1, owners[touched[touched < len(owners)]])


class ProblemInput(Input):
    """A problem file. Automatic settings are the file's own."""

    def __init__(
        self, problem: Any, region: Region | None = None, path: Path | None = None
    ) -> None:
        self.section = "cells" if problem.kind == "cells" else "poses"
        self.frames, self.origin = [0], np.zeros(problem.positions.shape[1], int)
        self.parts, self._path = getattr(problem, "parts", ()), path
        self._source = _inside(problem.positions, region)
        self.problem = problem if region is None else problem.subproblem(self._source)

    def heeds(self, setting: str) -> bool:
        return setting in (*self.problem.settings, "theta_offset", "phi_offset", "time_limit")

    def describe(self, settings: RunSettings, results: Iterable[FrameResult]) -> dict[str, Any]:
        return {"input": {"path": self._path}, "notes": []}

    def prepare(
        self,
        frame: int,
        settings: Any,
        edits: Sequence[Edit],
        progress: Progress | None,
        stop: Event | None,
    ) -> PointFrame:
        problem, changes = self.problem, {}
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
        return PointFrame(problem, replace(settings, **used), self._source)


class DetectionsInput(Input):
    """Candidate key-points. Frames are known by their place on a time axis.

    A ``model`` or ``skeleton`` that is given as a file is read with the first frame.
    """

    section = "poses"

    def __init__(
        self,
        detections: Detections,
        model: PoseModel | Path | None = None,
        skeleton: Path | None = None,
        region: Region | None = None,
        path: Path | None = None,
    ) -> None:
        self.detections, self.region, self.path = detections, region, path
        self._model, self._skeleton = model, skeleton
        self.parts, self.notes = detections.skeleton.parts, detections.notes
        self.frames = detections.times if len(detections) > 1 else [0]
        self.is_sequence = detections.is_sequence and len(detections) > 1
        self.origin = np.zeros(2, int)
        self._index = {time: index for index, time in enumerate(self.frames)}

    @cached_property
    def pipeline(self) -> PosePipeline:
        from napari_cgseg.io.poses.models import read_pose_model, read_skeleton
        from napari_cgseg.poses.pipeline import PosePipeline

        model, skeleton = self._model, None
        if isinstance(model, Path):
            model = read_pose_model(model)
            skeleton = model.skeleton
        if self._skeleton is not None:
            skeleton = read_skeleton(self._skeleton)
        detections = self.detections.with_skeleton(skeleton) if skeleton else self.detections
        return PosePipeline(detections, model)

    def prepare(
        self,
        frame: int,
        settings: Any,
        edits: Sequence[Edit],
        progress: Progress | None,
        stop: Event | None,
    ) -> DetectionsFrame:
        index, pipeline = self._index[frame], self.pipeline
        whole = pipeline.detections.frames[index]
        kept = _inside(whole.positions, self.region)
        if self.region is not None:
            part = replace(pipeline.detections, frames=[whole.select(kept)])
            index, pipeline = 0, type(pipeline)(part, pipeline.model(progress, stop))
        scene = pipeline.prepare(index, settings, progress, stop)
        return DetectionsFrame(scene.problem, scene.settings, kept[scene.source], scene)

    def link(
        self,
        results: Sequence[FrameResult],
        settings: RunSettings,
        progress: Progress | None,
        stop: Event | None,
    ) -> tuple[Iterable[FrameResult], Linking]:
        from napari_cgseg.tracks.individuals.linking import link_individuals
        from napari_cgseg.tracks.individuals.steps import Solved

        def prepare(index: int) -> DetectionsFrame:
            return self.prepare(self.frames[index], settings.poses, (), None, stop)

        def scene(index: int) -> PoseScene:
            return prepare(index).scene

        detections = self.pipeline.detections
        solved = [
            Solved(
                result.poses,
                result.report["groups"],
                result.candidates,
                _is_edited(result),
                frame.person is not None,
                frame,
                None if result.request.edits else partial(scene, index),
            )
            for index, (result, frame) in enumerate(zip(results, detections.frames, strict=True))
        ]
        limits = settings.poses.individuals, settings.solver.time_limit
        changes, linking = link_individuals(solved, detections.tracks, *limits, progress, stop)
        chosen = list(results)
        for index, change in changes.items():
            groups = change.applied_to(results[index].report["groups"])
            problem = prepare(index)
            chosen[index] = problem.instead_of(results[index], groups)
            if len(change.added) and (counts := problem.scene.changes(groups)):
                chosen[index].report["changes"] = counts
        return chosen, linking

    def _remarks(self, results: Iterable[FrameResult]) -> list[str]:
        counts: Counter[str] = Counter()
        for result in results:
            counts.update(result.report.get("changes", ()))
            if not result.request.tracks and "own_groups" in result.report:
                counts["too_many"] += len(result.report["own_groups"]) - len(result.ids)
        return [f"{said}: {counts[kind]}." for kind, said in _REMARKS.items() if counts[kind]]

    def describe(self, settings: RunSettings, results: Iterable[FrameResult]) -> dict[str, Any]:
        pipeline, notes = self.pipeline, list(self.notes)
        model, skeleton = pipeline.model(), pipeline.skeleton(settings.poses)
        used = (f.part[f.score >= settings.poses.min_score] for f in pipeline.detections.frames)
        seen = {skeleton.parts[part] for parts in used for part in set(parts.tolist())}
        if seen and seen.isdisjoint(skeleton.global_parts):
            notes.append(
                f"Every individual needs a global part ({', '.join(skeleton.global_parts)}), "
                "and no key-point is one: choose other global parts."
            )
        about: dict[str, Any] = {
            "skeleton": {"name": skeleton.name, **skeleton.to_dict()},
            "notes": notes + self._remarks(results),
            "model": {"name": model.name, "fingerprint": model.fingerprint},
        }
        return about | ({} if self.path is None else {"input": {"path": str(self.path)}})


def _inside(positions: np.ndarray, region: Region | None) -> np.ndarray:
    if region is None:
        return np.arange(len(positions))
    start, stop = np.transpose(region)
    return np.flatnonzero(((positions >= start) & (positions < stop)).all(axis=1))
