"""Projects, exports, and settings for the command line."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from qtpy.QtWidgets import QCheckBox, QGridLayout, QWidget

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.exports.files import export
from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers.origins import origin_of
from napari_cgseg.gui.model.status import Status, count_of
from napari_cgseg.gui.panels import dialogs
from napari_cgseg.gui.panels.parts import Panel, heading, paragraph, row
from napari_cgseg.gui.panels.question import Question
from napari_cgseg.gui.widgets.projects import Inputs, open_project, save_project, settled
from napari_cgseg.io.files.outputs import CELL_OUTPUTS, OF_TRACKS, POSE_OUTPUTS
from napari_cgseg.io.formats.projects import SUFFIX
from napari_cgseg.io.formats.settings import read_settings, write_settings
from napari_cgseg.progress import Progress

if TYPE_CHECKING:
    from napari_cgseg.batch.summary import BatchSummary

_PROJECTS = f"Projects (*{SUFFIX})"
_SETTINGS = "Settings (*.json)"
_USUAL_FORMATS = ("labels", "table", "tracks", "csv", "report")


class KeepPanel(Panel):
    """``formats`` has the label of each export, and ``command`` is the one that takes settings."""

    def __init__(self, widget: Inputs, formats: Mapping[str, str], command: str) -> None:
        super().__init__(widget.controller)
        self._widget, self._command = widget, command
        holder = QWidget()
        grid = QGridLayout(holder)
        grid.setContentsMargins(0, 0, 0, 0)
        self.formats = {name: QCheckBox(label) for name, label in formats.items()}
        for index, (name, box) in enumerate(self.formats.items()):
            box.setChecked(name in _USUAL_FORMATS)
            grid.addWidget(box, index // 2, index % 2)
        button = self.button
        self.export = button("Export…", "Write the ticked files into a folder.", self._export)
        self.save = button("Save project…", "Save all your work on this input.", self._save)
        self.open = button("Open project…", "Go on from a saved project.", self._open)
        self.save_settings = button(
            "Save settings…", "For the command line, or for another day.", self._save_settings
        )
        self.load_settings = button(
            "Load settings…", "From a settings file, or a run's report.", self._load_settings
        )
        self.batch = button(
            "Run on a folder…",
            "Solve every file of a folder with these settings, and write the ticked files.\n"
            "A run that was stopped goes on where it was.",
            self._batch,
        )
        self.question = Question(self.controller)
        self.add(heading("Results"), holder, self.export, self.question)
        self.add(heading("Project"), paragraph("Settings, corrections and result, in one file."))
        self.add(row(self.save, self.open), heading("More files, same settings"))
        self.add(self.batch, row(self.save_settings, self.load_settings))
        self.session.changed.connect(self._offer_formats)
        self.controller.opened.connect(lambda: self.question.hide())

    def _ticked(self) -> list[str]:
        ticked = [name for name, box in self.formats.items() if box.isChecked() and box.isEnabled()]
        if not ticked:
            raise InputError("Tick at least one kind of file to write.")
        return ticked

    def _offer_formats(self) -> None:
        document = self.session.document
        movie = document is not None and getattr(document.input, "is_time_lapse", False)
        for name in self.formats.keys() & OF_TRACKS:
            self.formats[name].setVisible(movie)
            self.formats[name].setEnabled(movie and self.session.value("track"))

    def _beside_input(self) -> Path | None:
        path = origin_of(self._widget.input_layers()["input"]).path
        return None if path is None else path.parent

    def _export(self) -> None:
        self.question.hide()
        formats, analysis = self._ticked(), settled(self._widget)
        _require_solved(analysis, self.session.running)
        if (folder := dialogs.folder(self, "Export into a folder", self._beside_input())) is None:
            return
        write = partial(self._write, folder, self.controller.stem, formats)
        endings = CELL_OUTPUTS if self._widget.kind == "cells" else POSE_OUTPUTS
        # The table of a tracked movie brings its tracks along.
        kinds = [*formats, *["tracks"] * ("table" in formats and analysis.tracks)]
        names = dict.fromkeys(self.controller.stem + endings[kind] for kind in kinds)
        present, doubts = [name for name in names if (folder / name).exists()], []
        if analysis.input.is_sequence and not analysis.tracks:
            doubts.append("Track is off, so an id means nothing from one frame to the next.")
        if present:
            doubts.append(f"{folder.name} already has {', '.join(present)}.")
        if not doubts:
            write()
            return
        self.session.say(Status("Nothing is written yet", "Answer the question below.", "open"))
        cancel = partial(self.session.say, Status("Nothing was written"))
        answers = {"Replace" if present else "Export anyway": write, "Cancel": cancel}
        self.question.ask(" ".join(doubts), answers)

    def _write(self, folder: Path, name: str, formats: list[str]) -> None:
        analysis = settled(self._widget)
        _require_solved(analysis, self.session.running)

        def done(paths: list[Path]) -> Status:
            names = ", ".join(path.name for path in paths)
            return Status(f"Wrote {count_of(len(paths), 'file')} in {folder.name}", names, "good")

        def work(progress: Progress, stop: Event) -> list[Path]:
            return export(analysis.update(progress, stop), folder, name, formats, stop)

        self.controller.tasks.start("exporting", work, done)

    def _save(self) -> None:
        self.session.require_document()
        name = Path(self._beside_input() or "", self.controller.stem + SUFFIX)
        if (path := dialogs.file_to_save(self, "Save the project", name, _PROJECTS)) is not None:
            save_project(self._widget, path)

    def _open(self) -> None:
        if (path := dialogs.file_to_open(self, "Open a project", _PROJECTS)) is not None:
            open_project(self._widget, path)

    def _save_settings(self) -> None:
        path = dialogs.file_to_save(self, "Save the settings", "settings.json", _SETTINGS)
        if path is None:
            return
        write_settings(self._widget.run_settings(), path)
        name = f'"{path.name}"' if " " in path.name else path.name
        note = f"cgseg {self._command} FILES --settings {name} -o results"
        document = self.session.document
        if document and document.edits:
            note += "\nCorrections are not settings: a project keeps those."
        self.session.say(Status(f"Saved {path.name}", note, "good"))

    def _load_settings(self) -> None:
        if (path := dialogs.file_to_open(self, "Load settings", _SETTINGS)) is not None:
            self.session.say(Status(f"Loaded {path.name}"))
            self._widget.use_inputs(None, read_settings(path), self._widget.region)

    def _batch(self) -> None:
        kind, formats, settings = self._widget.kind, self._ticked(), self._widget.batch_settings()
        inputs = dialogs.folder(self, "The folder of inputs")
        results = inputs and dialogs.folder(self, "The folder for the results")
        if inputs is None or results is None:
            return

        def work(progress: Progress, stop: Event) -> "BatchSummary":
            from napari_cgseg.batch.run import run_batch

            return run_batch(
                kind, [inputs], results, settings, formats, progress=progress, stop=stop
            )

        self.controller.tasks.start("working through the folder", work, _batch_status)


def _require_solved(analysis: Analysis, running: bool) -> None:
    """Only edits may be pending: the user has not seen what other settings give."""
    frames, results = analysis.input.frames, analysis.results
    missing = sum(
        f not in results or results[f].request[:-1] != analysis.request(f)[:-1] for f in frames
    )
    if missing and running:
        raise InputError("The run has not ended. Wait for it, or press Stop.")
    if missing and len(frames) > 1:
        raise InputError(
            f"{missing} of {len(frames)} frames are not solved with these settings. "
            "Press All frames first."
        )
    if missing:
        raise InputError("Press Run first.")


def _batch_status(summary: "BatchSummary") -> Status:
    errors = [outcome.error or "" for outcome in summary.failed[:3]]
    return Status(summary.text(), "\n".join(errors), "open" if errors else "good")
