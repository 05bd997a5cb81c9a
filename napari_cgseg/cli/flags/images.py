"""The flags that say how images are read."""

import argparse
import re
from typing import Any

from napari_cgseg.cli.flags import common


def reading(command: argparse.ArgumentParser) -> Any:
    group = command.add_argument_group("reading images (from their metadata by default)")
    group.add_argument("--axes", metavar="TZCYX", help="one letter for each axis of the file")
    group.add_argument("--channel", metavar="C", help="the channel to segment: from 0, or a name")
    group.add_argument("--pixel-size", type=_sizes, metavar="UM", help="µm a pixel, or Z,Y,X")
    group.add_argument(
        "--3d",
        dest="volume",
        action=common.SWITCH,
        help="take a stack as one volume, or slice by slice (3D with a 3D model or maps)",
    )
    group.add_argument("--series", type=int, metavar="N", help="only this stage position, from 0")
    group.add_argument(
        "--plane", metavar="best|N", help="only this slice of a stack, from 0, or the sharpest"
    )
    return group


def experiment(group: Any) -> None:
    group.add_argument(
        "--sequence",
        action="store_true",
        help="take each folder as one experiment: positions, times, channels and slices",
    )
    group.add_argument(
        "--pattern",
        metavar="NAME",
        help="likewise, and say what the files' names mean: '{position}_{channel}_{t}_{z}.tif'",
    )


def _sizes(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(size) for size in re.split("[,x×]", text))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 0.1 or 0.3,0.1,0.1") from None
