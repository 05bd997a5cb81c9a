"""Micro-Manager's log, which lies beside its files and says when and how each was taken."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from napari_cgseg.io.images.raw_image import RawImage

LOG = "metadata.txt"

Log = dict[str, dict[str, Any]]
"""The entry of each file by its name, and the acquisition's under ``"Summary"``."""


def read_log(folder: Path) -> Log:
    """Return the log of a folder; an empty one if there is none, or it is another program's."""
    with suppress(OSError, ValueError, AttributeError, TypeError, RecursionError):
        text = (folder / LOG).read_text("utf-8-sig", errors="replace").rstrip().rstrip(",")
        # The last brace is written only when an acquisition ends well.
        entries = json.loads(text + "}" * (text.count("{") > text.count("}")), strict=False)
        return {
            entry.get("FileName", key).rpartition("/")[2]: entry
            for key, entry in entries.items()
            if not key.startswith("Coords")
        }
    return {}


def with_log(image: RawImage, path: Path, log: Log) -> RawImage:
    """Add what the log says of one file."""
    if "Summary" not in log:
        return image
    from napari_cgseg.io.images.tiff.metadata import with_micro_manager_keys

    keys = log["Summary"] | log.get(path.name, {})
    with suppress(TypeError, LookupError):
        if index := re.search(r"_channel(\d+)_", path.name):
            keys["Channel"] = keys["ChNames"][int(index[1])]
    with suppress(TypeError, ValueError):
        return with_micro_manager_keys(image, keys)
    return image
