"""Do one job, in whichever process or machine it landed."""

import traceback
from dataclasses import replace
from threading import Event

from napari_cgseg.analysis.exports.files import export
from napari_cgseg.batch.jobs import Findings, Job, Outcome
from napari_cgseg.batch.kinds import KINDS, output_paths
from napari_cgseg.batch.receipts import (
    Receipt,
    checksum,
    fingerprint,
    input_checksum,
    read_receipt,
    write_receipt,
)
from napari_cgseg.errors import Cancelled, InputError
from napari_cgseg.io.results.reports import Totals
from napari_cgseg.progress import Progress, checkpoint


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
        return Outcome(job, earlier.findings, resumed=True)
    findings = _analyse(job, progress, stop)
    outputs = {path.name: checksum(path) for path in output_paths(job)}
    write_receipt(
        job, Receipt(str(job.path), of_input, wanted, list(job.exports), outputs, findings)
    )
    return Outcome(job, _with_stale_files(findings, job))


def _analyse(job: Job, progress: Progress, stop: Event | None) -> Findings:
    analysis = KINDS[job.kind].open(job)
    several = len(analysis.input.frames) > 1
    # Within one frame, each stage counts from zero again.
    analysis.run(lambda stage, fraction: progress(stage, fraction * several), stop)
    checkpoint(None, stop, "", 0)
    export(analysis, job.directory, job.name, job.exports, stop)
    totals, notes = Totals(analysis.frame_reports()), tuple(analysis.about()["notes"])
    report = totals.report()
    if report["status"] != "optimal":
        notes += (report["reason"],)
    return Findings(report["status"], report["gap"], totals.frames, totals.groups, notes)


def _with_stale_files(findings: Findings, job: Job) -> Findings:
    """Point out exports that an earlier run left beside the new results."""
    endings = (end for kind, end in KINDS[job.kind].outputs.items() if kind not in job.exports)
    stale = [job.name + end for end in endings if (job.directory / (job.name + end)).exists()]
    notes = (f"{name} is from an earlier run, and was not renewed." for name in stale)
    return replace(findings, notes=(*findings.notes, *notes))
