"""The part of ``cgseg evaluate`` that scores the links and parents of movies."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import find_masks
from napari_cgseg.io.files.outputs import CELL_OUTPUTS
from napari_cgseg.io.images.masks import labelled_frames, open_labels
from napari_cgseg.io.images.reading import open_image
from napari_cgseg.io.images.reference_tracks import read_marks, read_parents
from napari_cgseg.tracks.scores import count_tracks, marks_of


def has_true_tracks(reference: Path, name: str, result: Path) -> bool:
    """Whether a result is a movie, and the reference says that its own ids are tracks."""
    known = _first(
        reference, f"{name}_marks.csv", "marks.csv", f"{name}_lineage.csv", "lineage.csv"
    )
    return known is not None and open_image(result).frame_axes == "T"


def count_movie(reference: Path, name: str, result: Path) -> Counter[str]:
    """Compare a label movie with the reference's marks, or else with its masks."""
    labels = open_image(result)
    frames: Iterator[tuple[int, np.ndarray]]
    if (listing := _first(reference, f"{name}_marks.csv", "marks.csv")) is not None:
        marks = read_marks(listing, len(labels.spatial_shape))
        if unknown := marks.keys() - set(map(labels.frame_number, range(labels.n_frames))):
            raise InputError(f"{listing} has a frame {min(unknown)}, and {result} has none.")
        frames = (
            (t, marks[n]) for t in range(labels.n_frames) if (n := labels.frame_number(t)) in marks
        )
    else:
        masks = open_labels(find_masks(reference, name) or reference, image=labels)
        frames = ((t, marks_of(each)) for t, each in labelled_frames(masks, labels))
    tables = (
        _first(result.parent, name + CELL_OUTPUTS["tracks"]),
        _first(reference, f"{name}_lineage.csv", "lineage.csv"),
    )
    parents = [None if table is None else read_parents(table) for table in tables]
    return count_tracks(((labels.read(t), points) for t, points in frames), *parents)


def _first(folder: Path, *names: str) -> Path | None:
    return next((folder / name for name in names if (folder / name).is_file()), None)
