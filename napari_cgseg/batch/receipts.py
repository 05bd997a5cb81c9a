"""Proof that a job is finished, so that a second run can skip it.

A receipt is written after its job's files. It holds a fingerprint of everything that went into
them and a checksum of each, so a changed input, setting, model or version, or a missing or
altered output, all mean that the work is done again.
"""

import hashlib
import json
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

import napari_cgseg
from napari_cgseg.batch.jobs import Findings, Job
from napari_cgseg.errors import InputError
from napari_cgseg.io.files.names import in_order, is_result, split_channel
from napari_cgseg.io.files.text import read_json, to_json, write_json
from napari_cgseg.io.files.versions import check_format, stamp
from napari_cgseg.io.formats.settings import settings_to_dict
from napari_cgseg.io.images.experiments import micro_manager
from napari_cgseg.io.images.files import linked_files

FOLDER = ".cgseg"
VERSION = 1


@dataclass(frozen=True)
class Receipt:
    """What a job read and wrote; ``outputs`` has the checksum of each file by name."""

    input: str
    input_checksum: str
    fingerprint: str
    exports: list[str]
    outputs: dict[str, str]
    findings: Findings

    def covers(self, job: Job, fingerprint: str) -> bool:
        """Tell whether the files of this receipt are intact, and are what ``job`` would write."""
        if self.fingerprint != fingerprint or not set(job.exports) <= set(self.exports):
            return False
        try:
            return all(checksum(job.directory / name) == sha for name, sha in self.outputs.items())
        except InputError:
            return False


def receipt_path(directory: Path, name: str) -> Path:
    """Return where the receipt of the results called ``name`` is kept."""
    return directory / FOLDER / f"{name}.receipt"


def read_receipt(directory: Path, name: str) -> Receipt | None:
    """Return a receipt; ``None`` if there is none that this version can rely on."""
    path = receipt_path(directory, name)
    try:
        content = read_json(path)
        check_format(content, "receipt", VERSION, path)
        gist = content["findings"]
        gap = None if gist["gap"] is None else float(gist["gap"])
        notes = tuple(map(str, gist["notes"]))
        counts = int(gist["frames"]), int(gist["count"])
        later = int(gist.get("tracks", 0)), str(gist.get("model", ""))
        return Receipt(
            input=str(content["input"]),
            input_checksum=str(content["input_checksum"]),
            fingerprint=str(content["fingerprint"]),
            exports=[str(kind) for kind in content["exports"]],
            outputs=dict(content["outputs"].items()),
            findings=Findings(str(gist["status"]), gap, *counts, notes, *later),
        )
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
        return None


def write_receipt(job: Job, receipt: Receipt) -> None:
    """Record that ``job`` is finished."""
    write_json(receipt_path(job.directory, job.name), stamp("receipt", VERSION) | asdict(receipt))


def fingerprint(job: Job, of_input: str) -> str:
    """Return a checksum of everything that decides a job's results."""
    settings = settings_to_dict(job.settings)
    for name in ("model", "skeleton"):
        if settings[name] is not None and Path(settings[name]).is_file():
            settings[name] = checksum(Path(settings[name]))
    maps = {}
    for name, given in job.maps.items():
        path, channel = split_channel(given)
        maps[name] = checksum(path), channel
    parts = [job.kind, of_input, settings, sorted(maps.items()), _package_checksum()]
    return hashlib.sha256(to_json(parts).encode()).hexdigest()


def input_checksum(job: Job) -> str:
    """Return the checksum of all the files that a job's input is read from."""
    files = list(job.files or [job.path])
    if job.kind == "cells" and files[0].is_file() and linked_files(files[0]):
        sets = [each for path in files for each in linked_files(path) if path in each]
        files = sorted({*files, *(path for each in sets for path in each if path.is_file())})
    if job.files and (log := files[0].with_name(micro_manager.LOG)).is_file():
        files.append(log)
    if files == [job.path]:
        return checksum(job.path)
    return _folder_checksum(job.path if job.files else job.path.parent, files)


def checksum(path: Path) -> str:
    """Return the SHA-256 of a file's content, or of the names and content of a folder's files.

    Dates and sizes would be quicker, but copying changes dates and editing need not change sizes.
    """
    try:
        if not path.is_dir():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        if path.suffix.lower() == ".zarr":
            return _folder_checksum(path, [file for file in path.rglob("*") if file.is_file()])
        # A sequence's results may be written into its own folder, and are no part of it.
        frames = [file for file in in_order(path) if file.is_file() and not is_result(file)]
        return _folder_checksum(path, frames)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def _folder_checksum(folder: Path, files: list[Path]) -> str:
    listing = sorted((file.relative_to(folder).as_posix(), checksum(file)) for file in files)
    return hashlib.sha256(json.dumps(listing).encode()).hexdigest()


@cache
def _package_checksum() -> str:
    """Stand for the version and the shipped models, also between releases."""
    folder = Path(napari_cgseg.__file__).parent
    files = [path for path in folder.rglob("*.*") if "__pycache__" not in path.parts]
    return _folder_checksum(folder, [file for file in files if file.is_file()])
