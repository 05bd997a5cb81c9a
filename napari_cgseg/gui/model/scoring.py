"""Scores against a reference, and the precision-recall curve over the Γ offset."""

from collections.abc import Callable
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from napari_cgseg.analysis.results import FrameResult
from napari_cgseg.errors import InputError
from napari_cgseg.gui.model.layout import Layout
from napari_cgseg.gui.model.overlay import Overlay
from napari_cgseg.progress import Progress, checkpoint

Reference = Callable[[Layout, int, FrameResult], Any]
"""Scores the result of a frame; the score has a precision, a recall and an f1."""

_SECONDS_A_POINT = 3.0
_SHARES_OF_GAIN = (-0.05, 0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 1.1)


def mask_reference(masks: Any) -> Reference:
    def score(layout: Layout, frame: int, result: FrameResult) -> Any:
        from napari_cgseg.cells.labels.scores import match_masks

        truth = layout.frame_of(masks, "reference", frame)
        return match_masks(result.owners.array(), truth)

    return score


def centre_reference(points: np.ndarray) -> Reference:
    """``points`` have the axes of the input's layer, or only the spatial ones."""

    def score(layout: Layout, frame: int, result: FrameResult) -> Any:
        from napari_cgseg.cells.labels.scores import match_centres

        centres = points
        if points.shape[1] == len(layout.axes):
            here = np.array([layout.frame_at(point) == frame for point in points], bool)
            centres = points[here][:, layout.spatial]
        elif points.shape[1] != len(layout.spatial):
            raise InputError("The reference points have other axes than the image.")
        centres = centres - layout.origin
        inside = ((centres > -1) & (centres < layout.frame_shape)).all(axis=1)
        return match_centres(result.owners.array(), centres[inside])

    return score


def pose_reference(truth: Callable[[], Any]) -> Reference:
    """``truth`` returns the reference poses in the skeleton in use; it runs on the worker."""

    def score(layout: Layout, frame: int, result: FrameResult) -> Any:
        from napari_cgseg.poses.bodies.pairing import pair_frames
        from napari_cgseg.poses.bodies.scores import count_points

        reference, found = truth(), result.poses
        for frame_found, each in pair_frames([found], reference.frames):
            if frame_found is not None:
                return count_points(found, each, reference.skeleton)
        raise InputError(f"The reference has no frame {found.number}.")

    return score


def describe(score: Any) -> str:
    text = f"F1 {score.f1:.3f} · precision {score.precision:.3f} · recall {score.recall:.3f}"
    return text + (f" · IoU {score.mean_iou:.2f}" if getattr(score, "iou_sum", 0) else "")


class Curve(NamedTuple):
    offsets: list[float]
    precision: list[float]
    recall: list[float]


def trace_curve(
    shown: Overlay, layout: Layout, reference: Reference, progress: Progress, stop: Event
) -> Curve:
    """Solve at offsets from just under 0 up to where half of the groups stop paying."""
    from napari_cgseg.solver.solver import Solver, final

    analysis, frame, view, solver = shown.analysis, shown.frame, shown.view, Solver()
    start = final(analysis.iterate(frame, view.frame, stop, solver))
    gain = view.problem.settings["offset"] - start.upper_bound / max(len(start.groups), 1)
    scale = gain if np.isfinite(gain) and gain > 0 else 10.0
    spread = {round(share * scale, 1) for share in _SHARES_OF_GAIN}
    offsets, scores = sorted({*spread, view.problem.settings["offset"]}), []
    for done, offset in enumerate(offsets):
        checkpoint(progress, stop, "tracing the curve", done / len(offsets))
        # Extreme offsets can be slow to prove, and a proof would not move their points.
        values = {"offset": offset, "time_limit": _SECONDS_A_POINT}
        sections = analysis.input.section, "solver"
        moved = analysis.changed(settings=analysis.settings.overridden(sections, values))
        problem = moved.prepare(frame, None, stop)
        report = final(moved.iterate(frame, problem, stop, solver)).report()
        scores.append(reference(layout, frame, moved.result_of(frame, problem, report)))
    checkpoint(progress, stop, "tracing the curve", 1.0)
    return Curve(offsets, [each.precision for each in scores], [each.recall for each in scores])
