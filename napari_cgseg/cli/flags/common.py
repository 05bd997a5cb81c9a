"""Flags that several commands share. Each function adds some to a command or a group."""

import argparse
from typing import Any

SWITCH = argparse.BooleanOptionalAction


def inputs(command: argparse.ArgumentParser, name: str, outputs: str) -> None:
    command.add_argument("inputs", nargs="+", metavar=name, help="files, or folders of them")
    command.add_argument("-o", "--output", required=True, metavar="DIR", help=f"gets {outputs}")
    command.add_argument(
        "--settings",
        metavar="FILE",
        help="settings saved from napari, or a report to repeat; flags override it",
    )


def limits(group: Any) -> None:
    number(group, "--max-radius", "PX", "max cell radius (m_R)")
    number(group, "--max-area", "PX", "max cell area, or volume in 3D (m_V)")


def offsets(group: Any, found: str, element: str) -> None:
    number(group, "--offset", "COST", f"the Γ offset; higher gives fewer {found}")
    number(group, "--theta-offset", "COST", f"added to each {element}'s θ; higher drops more")
    number(group, "--phi-offset", "COST", "added to each pair's φ; higher splits, lower merges")


def solver(command: argparse.ArgumentParser) -> Any:
    group = command.add_argument_group("solver")
    group.add_argument("--triples", action=SWITCH, help="tighten the bound with triples (on)")
    group.add_argument("--close-gap", action=SWITCH, help="go on until the answer is proved (on)")
    number(
        group,
        "--time-limit",
        "S",
        "take the best answer after this long a frame (30 s, more if large)",
    )
    return group


def dual_bounds(group: Any) -> None:
    group.add_argument("--dual-bounds", action=SWITCH, help="cap pose prices at Ω (on)")


def batch(command: argparse.ArgumentParser) -> Any:
    group = command.add_argument_group("batch")
    where = group.add_mutually_exclusive_group()
    where.add_argument("-j", "--jobs", type=_count, metavar="N", help="inputs at once (one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on a Dask cluster")
    group.add_argument("--force", action="store_true", help="redo inputs that are already done")
    group.add_argument("-q", "--quiet", action="store_true", help="print only errors and warnings")
    return group


def export(group: Any, name: str, what: str) -> None:
    group.add_argument(
        f"--{name}", dest="exports", action="append_const", const=name, help=f"also write {what}"
    )


def number(group: Any, flag: str, unit: str, meaning: str) -> None:
    group.add_argument(flag, type=float, metavar=unit, help=meaning)


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)
