"""An open TIFF file that several threads can read."""

import logging
import struct
import weakref
from pathlib import Path
from threading import Lock

import numpy as np
import tifffile

from napari_cgseg.errors import InputError
from napari_cgseg.io.images.raw_image import reading

# Damage is reported as one error here, so tifffile need not print it as well.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

CUT_OFF = "Cannot read {}: the file is cut off. Copy it again."


class TiffPages:
    """Keeps ``file`` open for as long as it is itself in use. Hold ``lock`` to read pixels."""

    def __init__(self, path: Path) -> None:
        self.path, self.lock = path, Lock()
        with reading(path):
            # tifffile would open every file of a set at once, and put zeros for missing planes.
            self.file = tifffile.TiffFile(path, _multifile=False, is_mmstack=False, is_ndtiff=False)
        weakref.finalize(self, self.file.close)

    def read(self, page: int) -> np.ndarray:
        """Return the pixels of a page."""
        with self.lock, reading(self.path):
            return self.file.pages[page].asarray()

    def check_complete(self) -> None:
        """Refuse a cut-off file, of which tifffile quietly gives what it can."""
        with reading(self.path):
            if not self._is_complete():
                raise InputError(CUT_OFF.format(self.path))

    def grey_palette(self, page: tifffile.TiffPage) -> np.ndarray | None:
        """Return the grey level of each index, where indices are not intensities themselves."""
        colours = page.colormap
        if page.photometric != tifffile.PHOTOMETRIC.PALETTE or colours is None:
            return None
        if self.file.is_imagej or (colours != colours[0]).any():  # false colours over intensities
            return None
        return (colours[0] >> 8 if colours.max() > 255 else colours[0]).astype(np.uint8)

    def _is_complete(self) -> bool:
        file, handle, layout = self.file, self.file.filehandle, self.file.tiff

        def number_at(offset: int, form: str) -> int:
            handle.seek(offset)
            return int(struct.unpack(form, handle.read(struct.calcsize(form)))[0])

        if len(file.pages) == 0:
            return False
        first, last = file.pages.first, file.pages[len(file.pages) - 1]
        ends = [a + b for a, b in zip(last.dataoffsets, last.databytecounts, strict=True)]
        following = number_at(file.pages.next_page_offset or 0, layout.offsetformat)
        if max(ends) > handle.size or following:
            return False
        # OME metadata stands at the end of a file, and without it channels would pass for frames.
        if not first.description and len(first.tags) < number_at(first.offset, layout.tagnoformat):
            return False
        # An ImageJ stack may list its first page only.
        promised = (file.imagej_metadata or {}).get("images", 1)
        listed_once = len(file.pages) == 1 and first.samplesperpixel == 1 and not file.is_ome
        return not listed_once or file.series[0].size >= promised * first.size
