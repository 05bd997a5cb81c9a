"""Run many inputs, so that one failure or an interruption loses nothing."""

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from threading import Event

from napari_cgseg.batch.cluster import run_on_cluster
from napari_cgseg.batch.jobs import Job, Outcome
from napari_cgseg.batch.kinds import KINDS, output_paths
from napari_cgseg.batch.local import run_locally
from napari_cgseg.batch.plan import plan_jobs
from napari_cgseg.batch.receipts import receipt_path
from napari_cgseg.batch.summary import BatchSummary, write_tables
from napari_cgseg.io.files.atomic import check_writable, remove_leftovers
from napari_cgseg.io.files.outputs import BATCH_SUMMARY, COMBINED_TABLES
from napari_cgseg.io.formats.settings import RunSettings
from napari_cgseg.progress import Progress


def run_batch(
    kind: str,
    inputs: Iterable[str | Path],
    directory: str | Path,
    settings: RunSettings | None = None,
    exports: Iterable[str] = (),
    *,
    maps: Mapping[str, str] | None = None,
    sequence: bool = False,
    force: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    stop: Event | None = None,
    on_outcome: Callable[[Outcome], None] | None = None,
    on_note: Callable[[str], None] | None = None,
) -> BatchSummary:
    """Write the results of every input, a summary and a combined table.

    Parameters
    ----------
    kind
        ``"cells"``, ``"labels"``, ``"poses"`` or ``"problems"``.
    inputs
        Files and folders.
    directory
        Where to write. Inputs whose results are already there are skipped, unless ``force``.
    exports
        Those wanted besides the usual ones, such as ``"rois"``.
    maps
        File names of the user's maps or superpixels, with ``{name}`` for the image's name.
    sequence
        Take each folder of images as one experiment; a pattern in the settings does so too.
    jobs
        How many inputs to work on at once; one a core by default.
    scheduler
        The address of a Dask scheduler, on whose workers to run instead.
    on_outcome
        Called as each input ends.
    on_note
        Called, before any work, with each note on what was understood, skipped or renamed.

    Raises
    ------
    InputError
        If the batch as a whole cannot run. An input's own failure is in the summary.
    Cancelled
        If ``stop`` is set. What was finished is kept.
    """
    started = time.monotonic()
    directory, settings = Path(directory).expanduser().absolute(), settings or RunSettings()
    planned, notes = plan_jobs(
        kind, inputs, directory, settings, exports, maps or {}, sequence, force
    )
    KINDS[kind].check(settings)
    check_writable(directory)
    if on_note is not None:
        for note in notes:
            on_note(note)
    outcomes: dict[str, Outcome] = {}
    shares: dict[str, float] = {}

    def report(job: Job, stage: str, fraction: float) -> None:
        shares[job.name] = max(fraction, shares.get(job.name, 0.0))
        if progress is not None:
            place = f"{len(outcomes)} of {len(planned)} done; " if len(planned) > 1 else ""
            progress(f"{place}{job.name}: {stage}", sum(shares.values()) / len(planned))

    if scheduler is None:
        running = run_locally(planned, jobs, report, stop)
    else:
        running = run_on_cluster(planned, scheduler, report, stop)
    _tidy(planned)
    with ExitStack() as stack:
        stack.callback(_tidy, planned)
        stack.callback(running.close)
        for outcome in running:
            outcomes[outcome.job.name] = outcome
            report(outcome.job, "failed" if outcome.error else "done", 1.0)
            if on_outcome is not None:
                on_outcome(outcome)
    ordered = tuple(outcomes[job.name] for job in planned)
    summary = BatchSummary(ordered, tuple(notes), time.monotonic() - started)
    if len(summary.failed) < len(ordered):
        write_tables(summary)
    return summary


def _tidy(jobs: list[Job]) -> None:
    """Delete what killed runs or workers left, but not what another batch is writing here."""
    tables = [jobs[0].directory / name for name in (BATCH_SUMMARY, *COMBINED_TABLES.values())]
    receipts = [receipt_path(job.directory, job.name) for job in jobs]
    remove_leftovers([*tables, *receipts, *(path for job in jobs for path in output_paths(job))])
