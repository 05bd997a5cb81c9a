"""Group the inputs of ``cgseg track`` into movies."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from napari_cgseg.batch.experiments import Grouping, Unit
from napari_cgseg.batch.inputs import expand
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import is_image, stem
from napari_cgseg.io.formats.settings import ImageSettings
from napari_cgseg.io.images.masks import count_label_series, masks_in, open_labels


def group_label_movies(
    inputs: Iterable[str | Path], settings: ImageSettings, sequence: bool
) -> Grouping:
    """Take each file that is a movie by itself, and the single frames of one folder together."""
    grouping, frames = Grouping(), defaultdict[Path, list[Path]](list)
    for path in dict.fromkeys(
        match for each in inputs for match in expand(Path(each).expanduser())
    ):
        is_folder = path.is_dir() and not is_image(path)
        files = masks_in(path, settings.pattern) if is_folder else [path]
        if sequence or settings.pattern or _is_one_frame(files[0], settings):
            frames[path if is_folder else path.parent] += files
        else:
            grouping.units += [unit for file in files for unit in _series_of(file, settings)]
    for folder, files in frames.items():
        if len(files) == 1:
            grouping.units += _series_of(files[0], settings)
        else:
            grouping.units.append(
                Unit(folder, stem(folder), tuple(files), settings.series, settings.pattern)
            )
            grouping.notes.append(
                f"The {len(files)} masks of {folder} are the frames of one movie."
            )
    return grouping


def _is_one_frame(path: Path, settings: ImageSettings) -> bool:
    try:
        return "T" not in open_labels(path, settings.axes, volume=settings.volume).frame_axes
    except InputError:  # the job will say so
        return False


def _series_of(path: Path, settings: ImageSettings) -> list[Unit]:
    try:
        count = count_label_series(path)
    except InputError:
        count = 1
    if count <= 1:
        return [Unit(path, stem(path))]
    chosen = range(count) if settings.series is None else [settings.series]
    return [Unit(path, f"{stem(path)}_series{each}", series=each) for each in chosen]
