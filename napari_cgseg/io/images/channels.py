"""Choose the channel to segment, or ask for it."""

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.images.channel_names import is_channel, is_transmitted
from napari_cgseg.io.images.source import ImageSource

_SAME_PICTURE = 0.98  # the correlation of two colours of one tinted grey picture
_JPEG_RESIDUE = 0.06  # what compression spills from one colour into the others
_SAMPLE_PIXELS = 250_000
_PLAINLY_FLUORESCENT, _PLAINLY_TRANSMITTED = 0.1, 0.2  # of `_darkness`


def choose_channel(source: ImageSource, channel: int | str | None = None) -> int:
    """Return the index of the channel to segment.

    Parameters
    ----------
    source
        The image.
    channel
        An index from 0 or a name. Without one, empty channels and copies are set aside. If
        several are left, the one whose name says bright-field or phase contrast is taken. A
        folder's files seldom name their channels, so there the one that looks so is taken.
        Of a colour photograph, the colour that shows most is taken.

    Raises
    ------
    InputError
        If there is no such channel, or the choice is the user's to make.
    """
    names = source.channel_names
    listing = ", ".join(
        name if name == str(index) else f"{index} ({name})" for index, name in enumerate(names)
    )
    if channel is not None:
        wanted = str(channel).strip().casefold()
        for spellings in (map(str, range(len(names))), (name.casefold() for name in names)):
            if wanted in (options := list(spellings)):
                return options.index(wanted)
        raise InputError(f"{source.name} has no channel {channel!r}. Its channels are: {listing}.")
    if len(names) == 1:
        return 0
    candidates = _distinct_channels(source)
    if len(candidates) > 1 and (colour := _best_colour(source)) is not None:
        return colour
    if len(candidates) > 1:
        if source.path and source.path.is_dir() and not any(map(is_channel, names)):
            candidates = _lit_from_behind(source, candidates)
        else:
            candidates = [index for index in candidates if is_transmitted(names[index])]
    if len(candidates) != 1:
        raise InputError(
            f"{source.name} has {len(names)} channels: {listing}. Choose the one to segment "
            "(--channel), or set the axes (--axes) if they are not channels."
        )
    return candidates[0]


def _distinct_channels(source: ImageSource) -> list[int]:
    """Return the channels that show something of their own; the first if all are blank."""
    if source.absent is not None:
        return list(range(len(source.channel_names)))
    samples = []
    for frame in sorted({0, source.n_frames // 2, source.n_frames - 1}):
        pixels = source.read_channels(frame).reshape(len(source.channel_names), -1)
        sample = pixels[:, :: max(pixels.shape[1] // _SAMPLE_PIXELS, 1)].astype(float)
        samples.append(sample[:, np.isfinite(sample).all(axis=0)])
    values = np.concatenate(samples, axis=1)
    if values.size == 0:
        return [0]
    values /= max(np.abs(values).max(), 1e-300)
    contrast = np.where(np.ptp(values, axis=1) > 0, values.std(axis=1), 0.0)
    if source.path and source.path.suffix.lower() in (".jpg", ".jpeg"):
        contrast[contrast < _JPEG_RESIDUE * contrast.max()] = 0
    distinct: list[int] = []
    for index in np.argsort(-contrast, kind="stable").tolist():
        if contrast[index] > 0 and source.channel_names[index] != "alpha":
            likeness = (np.corrcoef(values[index], values[other])[0, 1] for other in distinct)
            if all(value < _SAME_PICTURE for value in likeness):
                distinct.append(index)
    return sorted(distinct) or [0]


def _best_colour(source: ImageSource) -> int | None:
    """Return the colour with most detail, if the image is a colour photograph.

    Its colours share their detail, where those of merged fluorescence channels do not. Blue is
    passed over, since cameras and eyepieces render it worst, unless it is a dye's own colour.
    """
    from scipy import ndimage

    if source.channel_names[:3] != ("red", "green", "blue") or source.volume:
        return None
    colours = source.read_channels(0)[:3]
    step = max(1, int((colours[0].size / _SAMPLE_PIXELS) ** 0.5))
    colours = np.nan_to_num(colours[:, ::step, ::step].astype(float), posinf=0, neginf=0)
    colours /= max(np.abs(colours).max(), 1e-300)
    detail = ndimage.gaussian_filter(colours, (0, 1, 1)) - ndimage.gaussian_filter(
        colours, (0, 6, 6)
    )
    strength = detail.std(axis=(1, 2))
    if strength[:2].min() == 0:
        return None
    with np.errstate(invalid="ignore"):  # blue may be empty
        shared = np.corrcoef(detail.reshape(3, -1))
    # Behind stained cells, whose colours differ most, the field is lit in every colour.
    lit = (np.percentile(colours, 75, axis=(1, 2)) > 0.35 * colours.max(axis=(1, 2))).all()
    _, second, first = np.argsort(strength).tolist()
    if not lit and ((strength > 0.2 * strength[first]) & (shared[first] < 0.3)).any():
        return None  # a second dye
    if strength[first] > 2 * strength[second] and shared[first, second] > 0.7:
        return int(first)  # one dye, whose light leaks into the camera's other colours
    return int(strength[1] > 0.8 * strength[0]) if shared[0, 1] > (0.5 if lit else 0.9) else None


def _lit_from_behind(source: ImageSource, candidates: list[int]) -> list[int]:
    """Leave out the channels that are plainly fluorescence; keep all if none is plainly not.

    Cells absorb and bend transmitted light, so parts of them are darker than the empty field.
    In fluorescence nothing is.
    """
    darkness = {}
    for channel in candidates:
        frame = next((f for f in range(source.n_frames) if source.has(f, channel)), 0)
        pixels = source.read(frame, channel)
        darkness[channel] = _darkness(pixels[len(pixels) // 2] if source.volume else pixels)
    if max(darkness.values()) < _PLAINLY_TRANSMITTED:
        return candidates
    return [channel for channel in candidates if darkness[channel] > _PLAINLY_FLUORESCENT]


def _darkness(plane: np.ndarray) -> float:
    """Return the share of the contrast that lies below the level of the flattest parts.

    Only what is dark beside an edge counts, which leaves out noise and dim corners.
    """
    from scipy import ndimage

    part = np.nan_to_num(plane[:1024, :1024].astype(float), posinf=0, neginf=0)
    smooth = ndimage.gaussian_filter(part, 1.5)
    relief = ndimage.maximum_filter(smooth, 15) - ndimage.minimum_filter(smooth, 15)
    flat = relief <= np.percentile(relief, 10)
    edges = relief > max(4 * relief[flat].max(), 0.3 * np.percentile(relief, 99))
    if not edges.any():
        return 0.0
    # The light is seldom even, so the field's level is that of the nearest flat part; unless that
    # is a bright one, as the inside of an evenly lit cell is.
    nearest = ndimage.distance_transform_edt(~flat, return_distances=False, return_indices=True)
    field = np.minimum(smooth[tuple(nearest)], np.percentile(smooth[flat], 25))
    low, high = np.percentile((smooth - field)[edges], (2, 98))
    return float(-low / (high - low)) if high > low else 0.0
