"""Read PNG, JPEG and BMP pictures."""

import io
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import BmpImagePlugin, JpegImagePlugin, PngImagePlugin

from napari_cgseg.errors import InputError
from napari_cgseg.io.images.raw_image import PlaneArray, RawImage, check_readable, reading

# Pillow's open() refuses pictures far smaller than a stitched field, so its decoders are
# called directly, under this package's own limits.
DECODERS: dict[bytes, Any] = {
    b"\x89P": PngImagePlugin.PngImageFile,
    b"\xff\xd8": JpegImagePlugin.JpegImageFile,
    b"BM": BmpImagePlugin.BmpImageFile,
}
"""By the first two bytes of a file."""

_PNG_BIT_DEPTH = 24


def read_picture(path: Path, *, as_labels: bool = False) -> RawImage:
    """Open a picture without decoding it; ``as_labels`` keeps a palette's indices."""
    with reading(path):
        content = path.read_bytes()
        decoder = DECODERS[content[:2]]
        header = decoder(io.BytesIO(content))
    if header.format == "PNG" and getattr(header, "n_frames", 1) > 1:
        raise InputError(f"{path} is an animated PNG. Save the movie as a TIFF.")
    mode = header.mode
    if mode in ("CMYK", "PA") or (mode == "P" and not as_labels):
        mode = "RGB"
    bands = 1 if mode in ("1", "L", "LA", "P", "I", "I;16") else 3
    deep = header.format == "PNG" and content[_PNG_BIT_DEPTH] == 16
    shape = (header.height, header.width, bands)
    check_readable(shape, path)

    def decode(_: int) -> np.ndarray:
        with reading(path):
            if deep:  # Pillow would reduce 16-bit colour to 8 bits
                pixels = imagecodecs.png_decode(content)
            else:
                picture = decoder(io.BytesIO(content))
                picture.info.pop("transparency", None)
                pixels = np.asarray(picture if picture.mode == mode else picture.convert(mode))
            # Transparency is no measurement.
            return np.atleast_3d(pixels)[..., :bands].astype(dtype)

    dtype = np.dtype(np.uint16 if deep else np.uint8)
    data = PlaneArray(np.array(0), shape if bands > 1 else shape[:2], dtype, decode)
    return RawImage(data, "YXS"[: data.ndim])
