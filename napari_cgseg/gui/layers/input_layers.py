"""Images, detections and problems as napari layer data.

What a widget needs beyond the drawn data travels in the layer's ``metadata``:

``cgseg_axes``, ``cgseg_channel_names``, ``cgseg_interval``
    For an image, a letter of TZCYX for each axis of its data, a name for each channel, and the
    seconds between frames.
``cgseg_numbers``, ``cgseg_times``, ``cgseg_absent``, ``cgseg_notes``
    Likewise, as `ImageSource` has them. Planes that are absent are drawn as zeros.
``cgseg_detections``, ``cgseg_truth``, ``cgseg_problem``
    For points, the `Detections`, reference `Poses` or problem that they show.
``cgseg_options``
    The solver options that a problem is best seen with.
``cgseg_source``, ``cgseg_series``
    The file that the layer was read from, and which of its images if it has several.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import numpy as np

if TYPE_CHECKING:
    from napari_cgseg.cells.problem.cell_problem import CellProblem
    from napari_cgseg.io.images.source import ImageSource
    from napari_cgseg.poses.bodies.detections import Detections
    from napari_cgseg.poses.bodies.individuals import Poses
    from napari_cgseg.poses.problem.pose_problem import PoseProblem

LayerData = tuple[Any, dict[str, Any], str]


def image_layer(source: ImageSource, name: str, kind: str = "image") -> LayerData:
    """An image or labels with their scale and units; a movie is read as its frames are shown.

    The channels stay in one layer, on a slider, so that the table can measure them all.
    """
    data, axes = _pixels(source), f"{source.frame_axes}C{source.spatial_axes}"
    absent, channel = _absent(source), axes.index("C")
    options: dict[str, Any] = {"name": name}
    shown = axes
    if len(source.channel_names) == 1:
        data, axes, shown = data.squeeze(axis=channel), source.label_axes, source.label_axes
        absent = absent.squeeze(axis=channel)
    elif source.channel_names[:3] == ("red", "green", "blue") and data.dtype == np.uint8:
        data, axes = np.moveaxis(data, channel, -1), source.label_axes + "C"
        absent = np.moveaxis(absent, channel, -1)
        shown, options["rgb"] = source.label_axes, True
    if kind == "image":
        options.setdefault("rgb", False)
    if source.pixel_size:
        options["scale"] = [source.pixel_size.get(axis, 1.0) for axis in shown]
        options["units"] = ["µm" if axis in source.pixel_size else "pixel" for axis in shown]
    options["axis_labels"] = list(shown)
    options["metadata"] = {
        "cgseg_axes": axes,
        "cgseg_channel_names": source.channel_names,
        "cgseg_interval": source.interval,
        "cgseg_numbers": source.numbers,
        "cgseg_times": source.times,
        "cgseg_absent": absent if absent.any() else None,
        "cgseg_notes": source.notes,
    }
    return data, options, kind


def detections_layer(detections: Detections, name: str) -> LayerData:
    """Candidate key-points, with their frames on the slider if there are several."""
    frames = detections.frames
    points = _in_time([frame.positions for frame in frames], detections.times)
    part = np.concatenate([frame.part for frame in frames])
    features = {
        "part": np.array(detections.skeleton.parts, object)[part],
        "score": np.concatenate([frame.score for frame in frames]),
    }
    return _points(points, name, {"cgseg_detections": detections}, features=features)


def reference_poses_layer(truth: Poses, name: str) -> LayerData:
    """True key-points, hidden, for the widget to score against."""
    frames = truth.frames
    points = _in_time([f.points[f.present] for f in frames], [f.number for f in frames])
    return _points(points, name, {"cgseg_truth": truth}, symbol="cross", visible=False)


def problem_layer(problem: CellProblem | PoseProblem, name: str, **options: bool) -> LayerData:
    """The elements of a problem; ``options`` are the solver's switches to start with."""
    metadata = {"cgseg_problem": problem, "cgseg_options": options}
    return _points(np.array(problem.positions), name, metadata, features={"theta": problem.theta})


def _pixels(source: ImageSource) -> Any:
    """All pixels, with the frame axes first and the channels next."""
    source = replace(source, absent=None)
    if not source.frame_axes:
        return source.read_channels()
    import dask.array

    shape = (len(source.channel_names), *source.spatial_shape)
    dtype = np.dtype(source.data.dtype).newbyteorder("=")
    leading = (np.newaxis,) * len(source.frame_shape)

    def read(block_id: tuple[int, ...]) -> np.ndarray:
        frame = np.ravel_multi_index(block_id[: len(leading)], source.frame_shape)
        return source.read_channels(int(frame))[leading]

    chunks = [(1,) * length for length in source.frame_shape] + [(length,) for length in shape]
    # Without a name of its own, dask would derive one by pickling the source and its pixels.
    return dask.array.map_blocks(
        read,
        name=f"cgseg-{uuid4().hex}",
        chunks=tuple(chunks),
        dtype=dtype,
        meta=np.empty((0,) * len(chunks), dtype),
    )


def _absent(source: ImageSource) -> np.ndarray:
    """Which planes are absent, with the axes of `_pixels`; rows and columns have length 1."""
    axes = f"{source.frame_axes}C{source.spatial_axes}"
    if source.absent is None:
        return np.zeros((1,) * len(axes), bool)
    lengths = [1 if a in "YX" else n for a, n in zip(source.axes, source.data.shape, strict=True)]
    order = np.argsort([axes.find(axis) for axis in source.axes], kind="stable")
    shape = (*source.frame_shape, -1, *source.spatial_shape[:-2], 1, 1)
    return np.broadcast_to(source.absent, lengths).transpose(order).reshape(shape)


def _in_time(frames: list[np.ndarray], times: list[int]) -> np.ndarray:
    points = np.concatenate(frames)
    if len(frames) == 1:
        return points
    return np.column_stack([np.repeat(times, [len(frame) for frame in frames]), points])


def _points(points: np.ndarray, name: str, metadata: dict[str, Any], **more: Any) -> LayerData:
    extent = np.ptp(points[:, -2:], axis=0).max() if len(points) > 1 else 0.0
    options = {
        "name": name,
        "ndim": points.shape[1],
        "size": extent / 160 or 4.0,
        "face_color": "#d0d0d0",
        "border_color": "#303030",
        "opacity": 0.7,
        "metadata": metadata,
    }
    return points, options | more, "points"
