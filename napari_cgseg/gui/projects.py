"""Save a widget's work as a project, and bring it back with its layers."""

from collections.abc import Mapping
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

from napari.components import ViewerModel
from napari.layers import Layer

from napari_cgseg.errors import InputError
from napari_cgseg.gui.model.document import Document
from napari_cgseg.gui.model.keeping import restore, with_work
from napari_cgseg.gui.model.status import Status
from napari_cgseg.gui.origins import load_origin, origin_of
from napari_cgseg.gui.outputs import is_output
from napari_cgseg.io.projects import Project, StoredInput, read_project, write_project
from napari_cgseg.progress import Progress

if TYPE_CHECKING:
    from napari_cgseg.gui.workbench import Workbench


def save_project(bench: "Workbench", path: Path) -> None:
    session = bench.session
    inputs = {role: origin_of(layer) for role, layer in bench.input_layers().items()}
    project = Project(bench.kind, inputs, bench.run_settings(), session.frame, bench.region)
    project = with_work(project, session.require_document(), session.parameters)
    loose = [each.name for each in inputs.values() if not (each.path or each.sample)]
    note = f"“{loose[0]}” has no file: add that layer again before reopening." if loose else ""
    saved = Status(f"Saved {path.name}", note, "open" if loose else "good")
    bench.desk.chores.start("saving", lambda *_: write_project(project, path), lambda _: saved)


def open_project(bench: "Workbench", path: Path) -> None:
    """Read the project and its inputs, then its results, each off the interface thread."""
    viewer, chores = bench.desk.viewer, bench.desk.chores
    present = [origin_of(layer) for layer in viewer.layers if not is_output(layer)]

    def read(progress: Progress, stop: Event) -> tuple[Project, list[Any]]:
        project = read_project(path)
        if project.kind != bench.kind:
            raise InputError(f"{path.name} is a project of {project.kind}: drop it on the viewer.")
        absent = [each for each in project.inputs.values() if _find(each, present) is None]
        files = {(each.path, each.sample): each for each in absent}
        return project, [layer for each in files.values() for layer in load_origin(each)]

    def add_inputs(loaded: tuple[Project, list[Any]]) -> None:
        project, layers = loaded
        bench.session.halt()
        for layer in layers:
            viewer.add_layer(Layer.create(*layer))
        bench.use_inputs(_layers(viewer, project.inputs), project.settings, project.region)
        subject, parameters = bench.session.require_document().subject, bench.session.parameters

        def show(document: Document) -> None:
            bench.desk.adopt(document, project.frame)

        chores.start("opening", lambda *_: restore(project, subject, parameters), guard(show))

    guard = bench.desk.guarded
    chores.start("opening", read, guard(add_inputs))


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
