"""``cgseg train``."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_cgseg.batch.inputs import find_inputs
from napari_cgseg.cli.bar import progress_bar
from napari_cgseg.cli.main import DONE, SOME_FAILED, UNUSABLE, complain
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.atomic import check_writable
from napari_cgseg.io.files.names import find_masks, is_image, stem
from napari_cgseg.io.images.channels import choose_channel
from napari_cgseg.io.images.masks import labelled_frames, open_labels
from napari_cgseg.io.images.reading import open_image
from napari_cgseg.io.poses.reading import looks_like_detections

_Example = tuple[np.ndarray, np.ndarray, tuple[float, ...] | None, str]


def run(arguments: Namespace) -> int:
    """Train on images with masks, or on labelled poses, and write the model."""
    output = Path(arguments.output)
    named = [Path(name) for name in arguments.inputs]
    if output.is_dir():
        raise InputError(f"{output} is a folder; -o takes the name of the model's file.")
    if output.exists() and (is_image(output) or output.resolve() in map(Path.resolve, named)):
        raise InputError(f"{output} is an image or an input. Choose another name for the model.")
    check_writable(output.parent)
    images = find_inputs(named, is_image).inputs
    if any(map(is_image, images)):
        return _train_cells(images, output, arguments)
    labels = find_inputs(named, looks_like_detections).inputs
    if not labels:
        raise InputError("There are no images to train on; name the images, not their masks.")
    return _train_poses(labels, output, arguments)


def _train_cells(paths: list[Path], output: Path, arguments: Namespace) -> int:
    examples: list[_Example] = []
    status = DONE
    for path in paths:
        try:
            examples += _examples(path, arguments)
        except InputError as error:
            complain(str(error))
            status = SOME_FAILED
    if not examples:
        return UNUSABLE
    from napari_cgseg.api.training import train
    from napari_cgseg.io.formats.models import write_model

    images, masks, spacings, names = (list(column) for column in zip(*examples, strict=True))
    with progress_bar() as progress:
        model = train(
            images,
            masks,
            partial=arguments.partial,
            spacing=spacings,
            names=names,
            progress=progress,
        )
    write_model(replace(model, name=output.stem), output)
    print(
        f"Wrote {output}: a {model.ndim}D model of cells about {model.diameter:.0f} px across, "
        f"from {len(examples)} frame(s). Use it with cgseg segment --model."
    )
    return status


def _examples(path: Path, arguments: Namespace) -> list[_Example]:
    options = ("axes", "channel", "pixel_size", "volume", "series", "plane")
    source = open_image(path, **{name: getattr(arguments, name) for name in options})
    masks_path = find_masks(path.parent, stem(path))
    if masks_path is None:
        raise InputError(
            f"{path} has no {stem(path)}_masks.png or .tif beside it, nor another tool's masks."
        )
    masks = open_labels(masks_path, series=arguments.series, image=source, sparse=arguments.partial)
    channel = choose_channel(source, arguments.channel)
    frames = [each for each in labelled_frames(masks, source) if source.has(each[0], channel)]
    if not frames:
        raise InputError(f"{masks_path} has no labels in any frame.")
    notes = [*source.notes, *masks.notes]
    if len(frames) < source.n_frames:
        notes.append(f"{len(frames)} of {source.n_frames} frames have labels; only those are used.")
    for note in [f"The masks are {masks_path.name}.", *notes]:
        print(f"{path.name}: {note}")
    return [(source.read(i, channel), labels, source.spacing, str(path)) for i, labels in frames]


def _train_poses(paths: list[Path], output: Path, arguments: Namespace) -> int:
    from napari_cgseg.api.poses import train_poses
    from napari_cgseg.io.poses.models import write_pose_model

    with progress_bar() as progress:
        model = train_poses(
            paths,
            arguments.detections,
            skeleton=arguments.skeleton,
            upright=arguments.upright,
            progress=progress,
        )
    write_pose_model(model, output)
    print(
        f"Wrote {output}: a model of {len(model.skeleton.parts)} parts. "
        "Use it with cgseg pose --model."
    )
    return DONE
