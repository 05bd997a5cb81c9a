"""Keep unsaved work in the user's data folder, as project files, so that a crash loses none.

A file is named ``KEY-TOKEN.cgseg``. The key stands for the input and the token for one document,
so new work never overwrites what an earlier day left. Discarding a file only renames it.
"""

import atexit
import os
import secrets
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from weakref import WeakSet

from platformdirs import user_data_path
from psygnal import Signal

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.projects import with_work
from napari_cgseg.errors import InputError
from napari_cgseg.gui.model.document import Document
from napari_cgseg.gui.model.worker import Job, Mailbox
from napari_cgseg.io.formats.projects import SUFFIX, Project, write_project

_DISCARDED = ".discarded"
_DISCARDED_SECONDS = 7 * 24 * 3600
_autosaves: "WeakSet[Autosave]" = WeakSet()


class _Work(NamedTuple):
    key: str
    project: Project
    document: Document
    analysis: Analysis


class Autosave:
    """Is told of every change, and writes the latest when asked to."""

    failed = Signal(str)

    def __init__(self, mailbox: Mailbox) -> None:
        self._latest: _Work | None = None
        self._writing = threading.Lock()
        self._worker = mailbox.worker(lambda error: self.failed.emit(str(error)))
        _autosaves.add(self)

    def note(self, key: str, project: Project, document: Document) -> None:
        """Remember the present state. ``project`` holds only the inputs and the settings."""
        self._latest = _Work(key, project, document, document.analysis)

    def write_soon(self) -> None:
        def work(job: Job) -> None:
            self._write()

        self._worker.submit(work, interrupt=False)

    def flush(self, analysis: Analysis) -> None:
        """Write now, since the document is about to be left with this analysis."""
        if self._latest is not None and self._latest.analysis.input is analysis.input:
            self._latest = self._latest._replace(analysis=analysis)
        try:
            self._write()
        except InputError as error:
            self.failed.emit(str(error))
        self._latest = None

    def mark_saved(self, document: Document, analysis: Analysis) -> None:
        """The user's own project file holds ``analysis``, so no autosave is needed for it."""
        with self._writing:
            document.saved = _state(analysis)
            if document.autosave is not None:
                with suppress(OSError):
                    document.autosave.unlink()

    def _write(self) -> None:
        with self._writing:
            if self._latest is None:
                return
            key, project, document, analysis = self._latest
            analysis = analysis.changed()  # a worker may still be adding results
            if (state := _state(analysis)) == document.saved:
                return
            frames = analysis.input.frames
            if analysis.edits.items or 1 < len(frames) == len(analysis.results):
                document.autosave = document.autosave or (
                    folder() / f"{key}-{secrets.token_hex(4)}{SUFFIX}"
                )
                write_project(_with_unfinished_work(project, analysis), document.autosave)
            elif document.autosave is not None:
                with suppress(OSError):
                    discard(document.autosave)
            document.saved = state


def folder() -> Path:
    """Where autosaves go: the environment's ``CGSEG_AUTOSAVE``, or else the user's data folder."""
    named = os.environ.get("CGSEG_AUTOSAVE")
    return Path(named) if named else user_data_path("napari-cgseg", appauthor=False) / "autosave"


def left_behind(key: str) -> list[tuple[Path, float]]:
    """Return the autosaves of an input with their times, newest first."""
    found = []
    with suppress(OSError):
        for path in folder().glob(f"*{_DISCARDED}"):
            if path.stat().st_mtime < time.time() - _DISCARDED_SECONDS:
                path.unlink()
    with suppress(OSError):
        found = [(path, path.stat().st_mtime) for path in folder().glob(f"{key}-*{SUFFIX}")]
    return sorted(found, key=lambda each: -each[1])


def discard(path: Path) -> None:
    """Stop offering an autosave. It stays on the disk for a week."""
    path.replace(path.with_suffix(_DISCARDED)).touch()


def undo_discard(path: Path, saved_at: float) -> None:
    os.utime(path.with_suffix(_DISCARDED).replace(path), (saved_at, saved_at))


def _state(analysis: Analysis) -> object:
    """What is worth writing again for, if it changes."""
    done = analysis.unsolved(), analysis.is_linked
    return analysis.request(-1), analysis.edits, analysis.settings.division, done


def _with_unfinished_work(project: Project, analysis: Analysis) -> Project:
    """A movie that is yet to be linked must not pass for one that was solved without tracking."""
    project = with_work(project, analysis)
    if analysis.tracks and not analysis.is_linked and project.answers:
        frame = project.frame if project.frame in project.answers else min(project.answers)
        again = {frame: project.answers[frame]._replace(current=False)}
        return replace(project, answers={**project.answers, **again})
    return project


@atexit.register
def _flush_all() -> None:
    for autosave in list(_autosaves):
        with suppress(InputError):
            autosave._write()
