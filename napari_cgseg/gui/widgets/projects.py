"""Save a widget's work as a project, and bring it back with its layers."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from threading import Event
from typing import Any, ClassVar, Protocol

from napari.components import ViewerModel
from napari.layers import Layer

from napari_cgseg.analysis.analysis import Analysis
from napari_cgseg.analysis.inputs.base import Region
from napari_cgseg.analysis.projects import restore, with_work
from napari_cgseg.errors import InputError
from napari_cgseg.gui.layers import samples
from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.layers.input_layers import LayerData
from napari_cgseg.gui.layers.origins import SAMPLES, origin_of
from napari_cgseg.gui.layers.reading import read_layers
from napari_cgseg.gui.layers.result_layers import is_output
from napari_cgseg.gui.model.document import Document
from napari_cgseg.gui.model.session import Session
from napari_cgseg.gui.model.status import Status
from napari_cgseg.io.formats.projects import Project, StoredInput, read_project, write_project
from napari_cgseg.io.formats.settings import RunSettings
from napari_cgseg.progress import Progress


class Inputs(Protocol):
    """The part of a widget that says what is solved, and how it is read."""

    kind: ClassVar[str]
    controller: Controller
    session: Session
    region: Region | None

    def input_layers(self) -> dict[str, Layer]: ...
    def shown_settings(self) -> RunSettings: ...
    def run_settings(self) -> RunSettings: ...
    def batch_settings(self) -> RunSettings: ...
    def use_inputs(
        self, layers: Mapping[str, Layer] | None, settings: RunSettings, region: Region | None
    ) -> None: ...


def project_of(widget: Inputs, settings: RunSettings) -> Project:
    """A widget's inputs and settings, without its work."""
    inputs = {role: origin_of(layer) for role, layer in widget.input_layers().items()}
    return Project(widget.kind, inputs, settings, widget.session.frame, widget.region)


def save_project(widget: Inputs, path: Path) -> None:
    project, document = project_of(widget, widget.run_settings()), widget.session.require_document()
    analysis = settled(widget)
    loose = [each.name for each in project.inputs.values() if not (each.path or each.sample)]
    note = f"“{loose[0]}” has no file: add that layer again before reopening." if loose else ""
    saved = Status(f"Saved {path.name}", note, "open" if loose else "good")

    def write(progress: Progress, stop: Event) -> None:
        with suppress(InputError):  # edits that cannot hold at present are saved all the same
            analysis.update(progress, stop)
        write_project(with_work(project, analysis), path)
        widget.controller.autosave.mark_saved(document, analysis)

    widget.controller.tasks.start("saving", write, lambda _: saved)


def settled(widget: Inputs) -> Analysis:
    """A copy of the widget's analysis with every brush stroke, for a worker to update and write."""
    session = widget.session
    session.take_strokes(session.require_document().input.frames)
    return session.require_document().analysis.changed(settings=widget.run_settings())


def open_project(widget: Inputs, path: Path, *, autosaved: bool = False) -> None:
    """Read the project and its inputs, then its results, each off the interface thread.

    Work that is restored from an autosave goes on being saved to that file.
    """
    viewer, tasks = widget.controller.viewer, widget.controller.tasks
    present = [origin_of(layer) for layer in viewer.layers if not is_output(layer)]

    def read(progress: Progress, stop: Event) -> tuple[Project, list[Any]]:
        project = read_project(path)
        if project.kind != widget.kind:
            raise InputError(f"{path.name} is a project of {project.kind}: drop it on the viewer.")
        absent = [each for each in project.inputs.values() if _find(each, present) is None]
        files = {(each.path, each.sample): each for each in absent}
        return project, [layer for each in files.values() for layer in _load(each)]

    def add_inputs(loaded: tuple[Project, list[Any]]) -> None:
        project, layers = loaded
        widget.session.halt()
        widget.controller.save_before_leaving()
        for layer in layers:
            viewer.add_layer(Layer.create(*layer))
        widget.use_inputs(_layers(viewer, project.inputs), project.settings, project.region)
        blank = widget.session.require_document()

        def rebuild(progress: Progress, stop: Event) -> Document:
            document = Document.of(restore(project, blank.input, progress, stop), blank.layout)
            widget.controller.autosave.mark_saved(document, document.analysis)
            document.autosave = path if autosaved else None
            return document

        tasks.start("opening", rebuild, guard(lambda d: widget.controller.adopt(d, project.frame)))

    guard = widget.controller.guarded
    tasks.start("opening", read, guard(add_inputs))


def _find(wanted: StoredInput, origins: list[StoredInput]) -> int | None:
    """A file may give several layers, which may since have been renamed."""
    same = [i for i, origin in enumerate(origins) if origin[1:] == wanted[1:]]
    named = [i for i in same if origins[i].name == wanted.name]
    found = named or (same if wanted.path or wanted.sample else [])
    return found[0] if found else None


def _layers(viewer: ViewerModel, inputs: Mapping[str, StoredInput]) -> dict[str, Layer]:
    layers = [layer for layer in viewer.layers if not is_output(layer)]
    places = {role: _find(each, [origin_of(x) for x in layers]) for role, each in inputs.items()}
    for role, place in places.items():
        if place is None:
            raise InputError(f"Cannot find the project's layer “{inputs[role].name}”.")
    return {role: layers[place] for role, place in places.items() if place is not None}


def _load(origin: StoredInput) -> list[LayerData]:
    """The layers of the file or sample that `origin_of` named."""
    if origin.path is not None:
        if not origin.path.exists():
            raise InputError(f"The project's input, {origin.path}, is gone. Put it back first.")
        return read_layers(origin.path)
    if origin.sample not in SAMPLES:
        raise InputError(f"The project's input had no file. Add the layer “{origin.name}” first.")
    layers = getattr(samples, str(origin.sample))()
    for _, options, _ in layers:
        options.setdefault("metadata", {})["cgseg_sample"] = origin.sample
    return layers
