"""Do one job, in whichever process or machine it landed."""

import shutil
import traceback
from dataclasses import replace
from pathlib import Path
from threading import Event

from napari_cgseg.analysis.exports.files import export, has_tracks
from napari_cgseg.analysis.storage import FrameStore
from napari_cgseg.batch.jobs import Findings, Job, Outcome
from napari_cgseg.batch.kinds import KINDS
from napari_cgseg.batch.receipts import (
    Receipt,
    checksum,
    fingerprint,
    input_checksum,
    read_receipt,
    receipt_path,
    write_receipt,
)
from napari_cgseg.errors import Cancelled, InputError
from napari_cgseg.io.files.outputs import OF_TRACKS
from napari_cgseg.io.results.reports import top_of
from napari_cgseg.progress import COMPILING, Progress, checkpoint


def run_job(job: Job, progress: Progress | None = None, stop: Event | None = None) -> Outcome:
    """Do a job unless its receipt shows it done. Only `Cancelled` is raised."""
    try:
        return _run(job, progress or (lambda stage, fraction: None), stop)
    except Cancelled:
        raise
    except InputError as error:
        return failure(job, str(error))
    except MemoryError:
        return failure(job, "there is not enough memory. Run fewer inputs at once (--jobs).")
    except Exception as error:  # whatever one input does, the others go on
        outcome = failure(job, f"unexpected {type(error).__name__}: {error}")
        return replace(outcome, traceback=traceback.format_exc())


def failure(job: Job, cause: str) -> Outcome:
    """Return a failed outcome whose one line names the input."""
    line = " ".join(cause.splitlines())
    return Outcome(job, error=line if str(job.path) in line else f"{job.path}: {line}")


def _run(job: Job, progress: Progress, stop: Event | None) -> Outcome:
    kind, earlier = KINDS[job.kind], read_receipt(job.directory, job.name)
    if earlier is None and kind.is_lazy:
        kind.open(job)
    # Taken before reading, so that a file that changes meanwhile is not recorded as done.
    of_input = input_checksum(job)
    wanted = fingerprint(job, of_input)
    if earlier is not None and not job.force and earlier.covers(job, wanted):
        shutil.rmtree(_frames_folder(job), ignore_errors=True)
        return Outcome(job, earlier.findings, resumed=True)
    findings, paths = _analyse(job, wanted, progress, stop)
    outputs = {path.name: checksum(path) for path in paths}
    write_receipt(
        job, Receipt(str(job.path), of_input, wanted, list(job.exports), outputs, findings)
    )
    return Outcome(job, _with_stale_files(findings, job, paths))


def _analyse(
    job: Job, wanted: str, progress: Progress, stop: Event | None
) -> tuple[Findings, list[Path]]:
    """Return what was found, and the files written. A movie goes on where a killed run ended."""
    from napari_cgseg.jit import on_compiling

    analysis = KINDS[job.kind].open(job)
    several = len(analysis.input.frames) > 1
    folder = _frames_folder(job)
    if job.force or not (folder / wanted[:16]).is_dir():
        shutil.rmtree(folder, ignore_errors=True)
    if several and analysis.input.has_pixels:
        analysis.keep_on_disk(FrameStore(folder / wanted[:16]))
    # Within one frame, each stage counts from zero again.
    with on_compiling(lambda: progress(COMPILING, 0)):
        analysis.run(lambda stage, fraction: progress(stage, fraction * several), stop)
    checkpoint(None, stop, "", 0)
    skipped = [kind for kind in job.exports if kind in OF_TRACKS and not has_tracks(analysis)]
    paths = export(
        analysis,
        job.directory,
        job.name,
        [kind for kind in job.exports if kind not in skipped],
        stop,
    )
    report = top_of(analysis.frame_reports(), analysis.about())
    notes = report["notes"] + [report["reason"]] * (report["status"] != "optimal")
    notes += [
        f"There are no tracks, so --{kind} wrote nothing." for kind in skipped if kind != "tracks"
    ]
    count = sum(result.count for result in analysis.results.values())
    shutil.rmtree(folder, ignore_errors=True)
    frames, tracks = len(analysis.results), analysis.count_tracks()
    model = report.get("model", {}).get("name", "") if job.kind == "cells" else ""
    gist = report["status"], report["gap"], frames, count, tuple(notes), tracks, model
    return Findings(*gist), paths


def _frames_folder(job: Job) -> Path:
    return receipt_path(job.directory, job.name).with_suffix(".frames")


def _with_stale_files(findings: Findings, job: Job, written: list[Path]) -> Findings:
    """Point out exports that an earlier run left beside the new results."""
    possible = (job.directory / (job.name + end) for end in KINDS[job.kind].outputs.values())
    stale = [path.name for path in possible if path.exists() and path not in written]
    notes = (f"{name} is from an earlier run, and was not renewed." for name in stale)
    return replace(findings, notes=(*findings.notes, *notes))
