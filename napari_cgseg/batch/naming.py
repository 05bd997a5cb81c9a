"""Give each job a name under which it overwrites nothing but its own earlier results."""

import itertools
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from napari_cgseg.batch.jobs import Job
from napari_cgseg.batch.kinds import output_paths
from napari_cgseg.batch.receipts import input_checksum, read_receipt
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import is_result


def name_jobs(jobs: list[Job], others: Iterable[Path]) -> list[Job]:
    """Keep each job's name where it is free, and else lengthen it with its folder or suffix.

    A name is not free if two inputs share it, if one of its files is an input or among the
    user's ``others``, or if it holds the results of another input from an earlier run.
    """
    protected = {_key(path.resolve()) for path in others if not is_result(path)}
    protected |= {_key(job.path.resolve()) for job in jobs}
    # How many jobs could want each name: it identifies its input only if one does.
    claims = Counter(_key(name) for job in jobs for name in set(_plain_names(job)))
    own = Counter(_key(job.name) for job in jobs)
    taken: set[str] = set()
    named = []
    for job in jobs:
        numbered = (f"{job.name}_{number}" for number in itertools.count(1))
        for name in itertools.chain(_plain_names(job), numbered):
            key, candidate = _key(name), replace(job, name=name)
            rivals = own[key] - 1 if name == job.name else own[key] + max(claims[key] - 1, 0)
            clashes = {_key(path.resolve()) for path in output_paths(candidate)} & protected
            if not (rivals or clashes or key in taken or _holds_other_results(candidate)):
                break
        taken.add(key)
        named.append(candidate)
    return named


def _plain_names(job: Job) -> Iterator[str]:
    yield job.name
    prefix = ""
    for folder in job.path.parents[:2]:
        if folder.name and folder.name != "..":
            prefix = f"{folder.name}_{prefix}"
            yield prefix.lstrip(".") + job.name
    if job.path.suffix:
        yield f"{job.name}_{job.path.suffix[1:]}"


def _holds_other_results(job: Job) -> bool:
    receipt = read_receipt(job.directory, job.name)
    if receipt is None or not any((job.directory / name).exists() for name in receipt.outputs):
        return False
    earlier = Path(receipt.input)
    try:
        if not earlier.exists() or earlier.samefile(job.path):
            return False
        return input_checksum(job) != receipt.input_checksum
    except (InputError, OSError):  # the job will fail, and write nothing
        return False


def _key(name: str | Path) -> str:
    """Compare names as the file systems of Windows and macOS do."""
    return unicodedata.normalize("NFC", str(name)).casefold()
