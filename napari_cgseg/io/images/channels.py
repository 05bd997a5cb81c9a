"""Choose the channel to segment, or ask for it."""

import re

import numpy as np

from napari_cgseg.errors import InputError
from napari_cgseg.io.images.source import ImageSource

_TRANSMITTED_LIGHT = re.compile(
    r"bright|phase|trans|(?<![a-z])(bf|dic|ph|pc|tl|dia)(?![a-z])", re.IGNORECASE
)
_SAME_PICTURE = 0.98  # the correlation of two colours of one tinted grey picture
_SAMPLE_PIXELS = 250_000


def choose_channel(source: ImageSource, channel: int | str | None = None) -> int:
    """Return the index of the channel to segment.

    Parameters
    ----------
    source
        The image.
    channel
        An index from 0 or a name. Without one, empty channels and copies are set aside. If
        several are left, the one whose name says bright-field or phase contrast is taken.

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
    if len(candidates) > 1:
        candidates = [index for index in candidates if _TRANSMITTED_LIGHT.search(names[index])]
    if len(candidates) != 1:
        raise InputError(
            f"{source.name} has {len(names)} channels: {listing}. Choose the one to segment "
            "(--channel), or set the axes (--axes) if they are not channels."
        )
    return candidates[0]


def _distinct_channels(source: ImageSource) -> list[int]:
    """Return the channels that show something of their own; the first if all are blank."""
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
    distinct: list[int] = []
    for index in np.argsort(-contrast, kind="stable").tolist():
        if contrast[index] > 0 and source.channel_names[index] != "alpha":
            likeness = (np.corrcoef(values[index], values[other])[0, 1] for other in distinct)
            if all(value < _SAME_PICTURE for value in likeness):
                distinct.append(index)
    return sorted(distinct) or [0]
