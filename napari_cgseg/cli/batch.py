"""``cgseg segment``, ``track``, ``pose`` and ``solve``."""

import sys
from argparse import Namespace

from tqdm import tqdm

from napari_cgseg.batch.jobs import Outcome
from napari_cgseg.batch.run import run_batch
from napari_cgseg.batch.summary import outcome_line
from napari_cgseg.cli.bar import progress_bar
from napari_cgseg.cli.main import DONE, SOME_FAILED, UNUSABLE, complain
from napari_cgseg.io.formats.settings import RunSettings, read_settings

_SECTIONS = {
    "cells": ("cells", "solver", "image"),
    "labels": ("solver", "image"),
    "poses": ("poses", "solver"),
    "problems": ("cells", "poses", "solver"),
}


def run(arguments: Namespace) -> int:
    """Run a batch, printing a line for each input and a summary."""
    given = vars(arguments)
    settings = RunSettings() if arguments.settings is None else read_settings(arguments.settings)
    maps = {name: given.get(name) for name in ("foreground", "boundary", "superpixels", "image")}
    said: dict[str, str] = {}

    def announce(outcome: Outcome) -> None:
        with tqdm.external_write_mode():
            if outcome.findings is None:
                if arguments.debug and outcome.traceback:
                    print(outcome.traceback, file=sys.stderr)
                complain(outcome_line(outcome))
                return
            # Even a quiet run must not pass off a doubtful result as a good one.
            for warning in (warnings := outcome.findings.warnings):
                stream = sys.stderr if arguments.quiet else sys.stdout
                print(f"{outcome.job.name}: {warning}", file=stream, flush=True)
            if not arguments.quiet:
                # A note that holds for a hundred files is spelt out for the first.
                own = [note for note in outcome.findings.notes if note not in warnings]
                notes = [note for note in own if note not in said]
                if firsts := dict.fromkeys(said[note] for note in own if note in said):
                    notes.append(f"As noted for {' and '.join(firsts)}.")
                said.update(dict.fromkeys(set(own) - said.keys(), outcome.job.name))
                print(outcome_line(outcome), *notes, sep="\n  ", flush=True)

    def tell(note: str) -> None:
        with tqdm.external_write_mode():
            print(note, flush=True)

    with progress_bar(arguments.quiet) as progress:
        summary = run_batch(
            arguments.kind,
            arguments.inputs,
            arguments.output,
            settings.overridden(_SECTIONS[arguments.kind], given),
            given.get("exports") or (),
            maps={name: pattern for name, pattern in maps.items() if pattern},
            sequence=given.get("sequence", False),
            force=arguments.force,
            jobs=arguments.jobs,
            scheduler=arguments.scheduler,
            progress=progress,
            on_outcome=announce,
            on_note=None if arguments.quiet else tell,
        )
    if len(summary.failed) == len(summary.outcomes):
        return UNUSABLE
    if not arguments.quiet:
        print(summary.text())
    return SOME_FAILED if summary.failed else DONE
