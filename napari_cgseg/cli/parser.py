"""The commands and their flags. Only the standard library is imported, so help is instant."""

import argparse
import re
from typing import Any, NoReturn

from napari_cgseg import __version__

_SWITCH = argparse.BooleanOptionalAction


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser. Its ``module`` names the module of ``cli`` that runs the command."""
    parser = _Parser(
        prog="cgseg",
        description="Separate crowded cells and group poses, with a proof of optimality.",
        epilog="Exit status: 0 done, 1 some inputs failed, 2 wrong call or no input usable.",
    )
    parser.add_argument("--version", action="version", version=f"napari-cgseg {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module, add_arguments, purpose in (
        ("gui", "gui", _gui, "open napari with the plugin docked"),
        ("segment", "batch", _segment, "separate the cells of images, movies and volumes"),
        ("pose", "batch", _pose, "group body-part detections into skeletons"),
        ("solve", "batch", _solve, "solve problem files"),
        ("train", "train", _train, "learn a model from your own labelled cells or poses"),
        ("evaluate", "evaluate", _evaluate, "score results against reference labels"),
    ):
        command = commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.")
        command.set_defaults(module=module)
        add_arguments(command)
        command.add_argument("--debug", action="store_true", help="show tracebacks of faults")
    return parser


def _gui(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "file", nargs="?", metavar="FILE", help="an image, detections, a problem or a project"
    )


def _segment(command: argparse.ArgumentParser) -> None:
    command.set_defaults(kind="cells")
    _inputs(command, "IMAGE", "NAME_labels.tif, NAME_cells.csv and NAME_report.json")
    cells = command.add_argument_group("cells (in the input's pixels; automatic by default)")
    _number(cells, "--diameter", "PX", "diameter of a typical cell")
    _limits(cells)
    _offsets(cells, "cells", "superpixel")
    _number(cells, "--superpixel-size", "PX", "spacing of the superpixels")
    cells.add_argument("--model", metavar="FILE", help="a model from cgseg train")
    own = command.add_argument_group(
        "your own maps", "{name} stands for the image's name, and FILE:1 picks a channel"
    )
    own.add_argument("--foreground", metavar="FILE", help="probability of being in a cell")
    own.add_argument("--boundary", metavar="FILE", help="probability of being on an outline")
    own.add_argument("--superpixels", metavar="FILE", help="a label image of superpixels")
    image = _image(command)
    image.add_argument(
        "--sequence", action="store_true", help="take each folder as the frames of one movie"
    )
    image.add_argument(
        "--track",
        action=_SWITCH,
        help="keep a cell's id from frame to frame by overlap (on); not lineage tracking",
    )
    _solver(command)
    batch = _batch(command)
    _export(batch, "rois", "NAME_rois.zip for ImageJ")
    _export(batch, "overlay", "NAME_overlay.png, for checking")


def _pose(command: argparse.ArgumentParser) -> None:
    command.set_defaults(kind="poses")
    _inputs(command, "DETECTIONS", "NAME_poses.csv and NAME_report.json")
    poses = command.add_argument_group("poses")
    _offsets(poses, "individuals", "key-point")
    _number(poses, "--min-score", "P", "ignore candidates that score less")
    poses.add_argument(
        "--global-parts", metavar="A,B", help="every individual has at least one of these parts"
    )
    poses.add_argument(
        "--skeleton", metavar="FILE", help="the parts and limbs: a file, or a name such as coco17"
    )
    poses.add_argument("--model", metavar="FILE", help="a model from cgseg train")
    _dual_bounds(_solver(command))
    batch = _batch(command)
    _export(batch, "coco", "NAME_coco.json, COCO results")
    _export(batch, "sleap", "NAME_poses.slp for SLEAP")


def _solve(command: argparse.ArgumentParser) -> None:
    command.set_defaults(kind="problems")
    _inputs(command, "PROBLEM", "NAME_report.json")
    problem = command.add_argument_group("in place of the file's own values")
    _limits(problem)
    _number(problem, "--offset", "COST", "the Γ offset, paid for each group")
    _dual_bounds(_solver(command))
    _batch(command)


def _train(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "inputs",
        nargs="+",
        metavar="IMAGE",
        help="images or folders, with NAME_masks.png or .tif beside each; or labelled poses",
    )
    command.add_argument("-o", "--output", required=True, metavar="FILE", help="the model")
    command.add_argument(
        "--partial", action="store_true", help="only some cells are labelled; 0 means unknown"
    )
    command.add_argument("--skeleton", metavar="FILE", help="for poses: the parts and limbs")
    command.add_argument(
        "--detections", metavar="FILE", help="for poses: a detector's candidates, to calibrate"
    )
    command.add_argument(
        "--upright", action=_SWITCH, help="for poses: up and down matter (on for humans)"
    )
    _image(command)


def _evaluate(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "reference",
        metavar="REFERENCE_DIR",
        help="holds centres.csv, NAME_masks.png or .tif, or true poses named after each input",
    )
    command.add_argument(
        "results", metavar="RESULT_DIR", help="holds NAME_labels.tif or NAME_poses.csv"
    )
    _number(command, "--tolerance", "PX", "for poses: how far off a right point may be")


def _inputs(command: argparse.ArgumentParser, name: str, outputs: str) -> None:
    command.add_argument("inputs", nargs="+", metavar=name, help="files, or folders of them")
    command.add_argument("-o", "--output", required=True, metavar="DIR", help=f"gets {outputs}")
    command.add_argument(
        "--settings",
        metavar="FILE",
        help="settings saved from napari, or a report to repeat; flags override it",
    )


def _limits(group: Any) -> None:
    _number(group, "--max-radius", "PX", "max cell radius (m_R)")
    _number(group, "--max-area", "PX", "max cell area, or volume in 3D (m_V)")


def _offsets(group: Any, found: str, element: str) -> None:
    _number(group, "--offset", "COST", f"the Γ offset; higher gives fewer {found}")
    _number(group, "--theta-offset", "COST", f"added to each {element}'s θ; higher drops more")
    _number(group, "--phi-offset", "COST", "added to each pair's φ; higher splits, lower merges")


def _image(command: argparse.ArgumentParser) -> Any:
    group = command.add_argument_group("reading images (from their metadata by default)")
    group.add_argument("--axes", metavar="TZCYX", help="one letter for each axis of the file")
    group.add_argument("--channel", metavar="C", help="the channel to segment: from 0, or a name")
    group.add_argument("--pixel-size", type=_sizes, metavar="UM", help="µm a pixel, or Z,Y,X")
    group.add_argument(
        "--3d",
        dest="volume",
        action=_SWITCH,
        help="take a stack as one volume, or slice by slice (3D with a 3D model or maps)",
    )
    group.add_argument("--series", type=int, metavar="N", help="only this stage position, from 0")
    return group


def _solver(command: argparse.ArgumentParser) -> Any:
    group = command.add_argument_group("solver")
    group.add_argument("--triples", action=_SWITCH, help="tighten the bound with triples (on)")
    group.add_argument("--close-gap", action=_SWITCH, help="go on until the answer is proved (on)")
    _number(
        group,
        "--time-limit",
        "S",
        "take the best answer after this long a frame (30 s, more if large)",
    )
    return group


def _dual_bounds(group: Any) -> None:
    group.add_argument("--dual-bounds", action=_SWITCH, help="cap pose prices at Ω (on)")


def _batch(command: argparse.ArgumentParser) -> Any:
    group = command.add_argument_group("batch")
    where = group.add_mutually_exclusive_group()
    where.add_argument("-j", "--jobs", type=_count, metavar="N", help="inputs at once (one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on a Dask cluster")
    group.add_argument("--force", action="store_true", help="redo inputs that are already done")
    group.add_argument("-q", "--quiet", action="store_true", help="print errors only")
    return group


def _export(group: Any, name: str, what: str) -> None:
    group.add_argument(
        f"--{name}", dest="exports", action="append_const", const=name, help=f"also write {what}"
    )


def _number(group: Any, flag: str, unit: str, meaning: str) -> None:
    group.add_argument(flag, type=float, metavar=unit, help=meaning)


def _sizes(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(size) for size in re.split("[,x×]", text))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 0.1 or 0.3,0.1,0.1") from None


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)
