"""Scores against a reference, and the precision-recall curve over the Γ offset."""

from collections.abc import Callable
from dataclasses import replace
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.gui.model.pictures import Request
from napari_cgseg.gui.model.runs import new_solver
from napari_cgseg.gui.model.view import Groups
from napari_cgseg.progress import Progress, checkpoint

Reference = Callable[[Request, Any, Groups], Any]
"""Scores an answer in its view; the result has a precision, a recall and an f1."""

_SECONDS_A_POINT = 3.0
_SHARES_OF_GAIN = (-0.05, 0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 1.1)


def _labels(request: Request, view: Any, groups: Groups) -> np.ndarray:
    painting = request.painting
    first = 1 if painting is None else painting.labels.max(initial=0) + 1
    labels = view.labels(groups, first + np.arange(len(groups)))
    if painting is not None:
        painting.stamp(labels, request.subject.layout)
    return labels


def mask_reference(masks: Any) -> Reference:
    def score(request: Request, view: Any, groups: Groups) -> Any:
        from napari_cgseg.cells.labels.scores import match_masks

        subject: Any = request.subject
        truth = subject.frame_of(masks, request.frame, "reference")
        return match_masks(_labels(request, view, groups), truth)

    return score


def centre_reference(points: np.ndarray) -> Reference:
    """``points`` have the axes of the input's layer, or only the spatial ones."""

    def score(request: Request, view: Any, groups: Groups) -> Any:
        from napari_cgseg.cells.labels.scores import match_centres

        layout, centres = request.subject.layout, points
        if points.shape[1] == len(layout.axes):
            here = np.array([layout.frame_at(point) == request.frame for point in points], bool)
            centres = points[here][:, layout.spatial]
        elif points.shape[1] != len(layout.spatial):
            raise InputError("The reference points have other axes than the image.")
        centres = centres - layout.origin
        inside = ((centres > -1) & (centres < layout.frame_shape)).all(axis=1)
        return match_centres(_labels(request, view, groups), centres[inside])

    return score


def pose_reference(truth: Callable[[], Any]) -> Reference:
    """``truth`` returns the reference poses; it is called on the worker."""

    def score(request: Request, view: Any, groups: Groups) -> Any:
        from napari_cgseg.poses.bodies.scores import count_points

        skeleton, found = view.scene.skeleton, view.scene.poses(groups)
        for frame in truth().with_skeleton(skeleton).frames:
            if frame.number == found.number:
                return count_points(found, frame, skeleton)
        raise InputError(f"The reference has no frame {found.number}.")

    return score


def describe(score: Any) -> str:
    text = f"F1 {score.f1:.3f} · precision {score.precision:.3f} · recall {score.recall:.3f}"
    return text + (f" · IoU {score.mean_iou:.2f}" if getattr(score, "iou_sum", 0) else "")


class Curve(NamedTuple):
    offsets: list[float]
    precision: list[float]
    recall: list[float]


def trace_curve(request: Request, reference: Reference, progress: Progress, stop: Event) -> Curve:
    """Solve at offsets from just under 0 up to where half of the groups stop paying."""
    solver, view = new_solver(), request.prepare(progress, stop)
    start = request.solve(view, solver, stop)
    gain = view.problem.settings["offset"] - start.upper_bound / max(len(start.groups), 1)
    scale = gain if np.isfinite(gain) and gain > 0 else 10.0
    spread = {round(share * scale, 1) for share in _SHARES_OF_GAIN}
    offsets, scores = sorted({*spread, view.problem.settings["offset"]}), []
    # Extreme offsets can be slow to prove, and a proof would not move their points.
    hurried = request.parameters.with_value("time_limit", _SECONDS_A_POINT)
    for done, offset in enumerate(offsets):
        checkpoint(progress, stop, "tracing the curve", done / len(offsets))
        moved = replace(request, parameters=hurried.with_value("offset", offset))
        view = moved.prepare(None, stop)
        scores.append(reference(moved, view, moved.solve(view, solver, stop).groups))
    checkpoint(progress, stop, "tracing the curve", 1.0)
    return Curve(offsets, [each.precision for each in scores], [each.recall for each in scores])
