"""``cgseg gui``."""

import os
import sys
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

from napari_cgseg.cli.main import DONE
from napari_cgseg.errors import InputError


def run(arguments: Namespace) -> int:
    """Open napari, after the checks whose failure would make Qt abort without a reason."""
    if arguments.file is not None and not Path(arguments.file).exists():
        raise InputError(f"Cannot read {arguments.file}: there is no such file.")
    if not any(map(find_spec, ("PyQt6", "PySide6", "PyQt5"))):
        raise InputError("napari needs a Qt binding to open a window. Run: pip install PyQt6")
    displays = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, displays)):
        raise InputError("There is no display to open napari on; cgseg segment needs none.")
    from napari_cgseg.gui.plugin.launch import launch

    launch(arguments.file)
    return DONE
