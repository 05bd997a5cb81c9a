"""The flags of ``cgseg pose``."""

import argparse

from napari_cgseg.cli.flags import common


def pose(command: argparse.ArgumentParser) -> None:
    command.set_defaults(kind="poses")
    common.inputs(command, "DETECTIONS", "NAME_poses.csv and NAME_report.json")
    poses = command.add_argument_group("poses")
    common.number(poses, "--individuals", "N", "at most this many in the whole video")
    common.offsets(poses, "individuals", "key-point")
    common.number(poses, "--min-score", "P", "ignore candidates that score less")
    poses.add_argument(
        "--global-parts", metavar="A,B", help="every individual has at least one of these parts"
    )
    poses.add_argument(
        "--skeleton",
        metavar="FILE",
        help="the parts and limbs: a file, DeepLabCut's config.yaml, or a name such as coco17",
    )
    poses.add_argument("--model", metavar="FILE", help="a model from cgseg train")
    common.dual_bounds(common.solver(command))
    batch = common.batch(command)
    common.export(batch, "coco", "NAME_coco.json, COCO results")
    common.export(batch, "sleap", "NAME_poses.slp for SLEAP")
    common.export(batch, "dlc", "NAME_dlc.csv, a DeepLabCut table")
