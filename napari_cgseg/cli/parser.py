"""The commands and their flags. Only the standard library is imported, so help is instant."""

import argparse
from typing import Any, NoReturn

from napari_cgseg import __version__
from napari_cgseg.cli.flags import common, images, poses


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
        ("track", "batch", _track, "link any tool's label movies, and find the parents"),
        ("pose", "batch", poses.pose, "group body-part detections into skeletons"),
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
    common.inputs(command, "IMAGE", "NAME_labels.tif, NAME_cells.csv and NAME_report.json")
    cells = command.add_argument_group("cells (in the input's pixels; automatic by default)")
    common.number(cells, "--diameter", "PX", "diameter of a typical cell")
    common.limits(cells)
    common.offsets(cells, "cells", "superpixel")
    common.number(cells, "--superpixel-size", "PX", "spacing of the superpixels")
    cells.add_argument(
        "--model", metavar="MODEL", help="yeast, rods, nuclei, or a file from cgseg train"
    )
    own = command.add_argument_group(
        "your own maps", "{name} stands for the image's name, and FILE:1 picks a channel"
    )
    own.add_argument("--foreground", metavar="FILE", help="probability of being in a cell")
    own.add_argument("--boundary", metavar="FILE", help="probability of being on an outline")
    own.add_argument("--superpixels", metavar="FILE", help="a label image of superpixels")
    image = images.reading(command)
    images.experiment(image)
    image.add_argument(
        "--track",
        action=common.SWITCH,
        help="solve a movie as a whole, so that cells keep their ids and have parents (on)",
    )
    _division(image, "as usual for a built-in model's cells")
    common.solver(command)
    _cell_exports(common.batch(command))


def _track(command: argparse.ArgumentParser) -> None:
    command.set_defaults(kind="labels")
    common.inputs(
        command, "LABELS", "NAME_labels.tif, NAME_cells.csv, NAME_tracks.csv and a report"
    )
    command.add_argument(
        "--image", metavar="FILE", help="the movie to measure; {name} stands for the labels' name"
    )
    _division(command, "judged by the cells")
    common.number(
        command, "--time-limit", "S", "take the best links after this long a window (30 s)"
    )
    images.experiment(images.reading(command))
    _cell_exports(common.batch(command))


def _division(group: Any, default: str) -> None:
    group.add_argument(
        "--division",
        choices=("budding", "fission", "none"),
        help=f"how the cells multiply ({default})",
    )


def _cell_exports(batch: Any) -> None:
    common.export(batch, "rois", "NAME_rois.zip for ImageJ")
    common.export(batch, "overlay", "NAME_overlay.png, for checking")
    common.export(batch, "plots", "NAME_plots.png, a movie's growth curves and lineage tree")
    common.export(batch, "ctc", "the folder NAME_ctc, in the Cell Tracking Challenge's format")
    common.export(batch, "geff", "NAME_tracks.geff, a GEFF graph")


def _solve(command: argparse.ArgumentParser) -> None:
    command.set_defaults(kind="problems")
    common.inputs(command, "PROBLEM", "NAME_report.json")
    problem = command.add_argument_group("in place of the file's own values")
    common.limits(problem)
    common.number(problem, "--offset", "COST", "the Γ offset, paid for each group")
    common.dual_bounds(common.solver(command))
    common.batch(command)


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
        "--upright", action=common.SWITCH, help="for poses: up and down matter (on for humans)"
    )
    images.reading(command)


def _evaluate(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "reference",
        metavar="REFERENCE_DIR",
        help="holds centres.csv, masks, a movie's marks.csv or lineage.csv, or true poses",
    )
    command.add_argument(
        "results", metavar="RESULT_DIR", help="holds NAME_labels.tif or NAME_poses.csv"
    )
    common.number(command, "--tolerance", "PX", "for poses: how far off a right point may be")
