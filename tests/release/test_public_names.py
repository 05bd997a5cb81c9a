"""What is public stays as it was released; see the promises in docs/contributing.md.

Run this file with Python to print the current list.
"""

import argparse
import dataclasses
import inspect
import re
from pathlib import Path

from npe2 import PluginManifest

import napari_cgseg
from napari_cgseg.cli.parser import build_parser

PINNED = Path(__file__).with_name("public_names.txt")


def signature(function):
    """Names, kinds and defaults. Annotations may be reworded without breaking anyone."""
    parameters = inspect.signature(function).parameters.values()
    kept = [p.replace(annotation=p.empty) for p in parameters if not p.name.startswith("_")]
    return str(inspect.Signature([p for p in kept if p.name != "self"]))


def members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("napari_cgseg")]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    documented = inspect.getdoc(cls).partition("Attributes\n")[2]
    names |= set(re.findall(r"^(\w+) : ", documented, re.MULTILINE))
    for name in sorted(name for name in names if not name.startswith("_")):
        member = getattr(cls, name, None)
        yield name + (signature(member) if callable(member) else "")


def python_names():
    for name in napari_cgseg.__all__:
        thing = getattr(napari_cgseg, name)
        if not inspect.isclass(thing):
            yield name + signature(thing)
        elif issubclass(thing, Exception):
            yield f"class {name}({thing.__base__.__name__})"
        else:
            # Users receive results and snapshots; how those are built is not promised.
            received = name.endswith(("Result", "Snapshot"))
            yield f"class {name}{'' if received else signature(thing)}"
            yield from (f"{name}.{member}" for member in members(thing))


def flags(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from flags(command)
        elif not isinstance(action, argparse._HelpAction):
            words = [parser.prog, *(action.option_strings or [action.metavar])]
            if action.option_strings and action.nargs != 0:
                words.append("{" + ",".join(action.choices) + "}" if action.choices else "VALUE")
            yield " ".join(words) + ("..." if action.nargs in ("+", "*") else "")


def plugin_names():
    manifest = PluginManifest.from_file(Path(napari_cgseg.__file__).with_name("napari.yaml"))
    offered = manifest.contributions
    yield from (f"napari command {command.id}" for command in offered.commands)
    yield from (f"napari widget {widget.display_name}" for widget in offered.widgets)
    yield from (f"napari sample {sample.key}" for sample in offered.sample_data)


def public_names():
    return [*python_names(), *flags(build_parser()), *plugin_names()]


def test_nothing_public_is_removed_or_changed():
    assert set(PINNED.read_text(encoding="utf-8").splitlines()) - set(public_names()) == set()


def test_nothing_becomes_public_unnoticed():
    assert set(public_names()) - set(PINNED.read_text(encoding="utf-8").splitlines()) == set()


def test_every_public_name_is_documented():
    page = (Path(__file__).parents[2] / "docs" / "python-api.md").read_text(encoding="utf-8")
    assert [name for name in napari_cgseg.__all__ if f"`{name}`" not in page] == []
    assert [name for name in napari_cgseg.__all__ if not getattr(napari_cgseg, name).__doc__] == []


if __name__ == "__main__":
    print(*public_names(), sep="\n")
