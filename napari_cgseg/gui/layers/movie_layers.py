"""Keep the layers that span all frames up to date: tracks, marks, ids and skeletons."""

from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.model.movie_drawings import ROLES, movie_drawings
from napari_cgseg.gui.model.view import Drawing
from napari_cgseg.gui.model.worker import Job


class MovieLayers:
    """Draws after a run has finished, and only if its results differ from those last drawn."""

    def __init__(self, controller: Controller) -> None:
        self._controller, self._session = controller, controller.session
        self._ids = False
        self._drawn: object = None
        self._worker = self._session.mailbox.worker(self._session.complain)
        self._session.finished.connect(self._draw, max_args=0)
        controller.opened.connect(self._forget)

    def show_ids(self, shown: bool) -> None:
        self._ids = shown
        self._draw()

    def _forget(self) -> None:
        self._worker.cancel()
        self._drawn = None

    def _draw(self) -> None:
        analysis, outputs = self._session.settled, self._controller.outputs
        if analysis is None or outputs is None:
            return
        wanted = dict(analysis.results), analysis.linking, self._ids
        if wanted == self._drawn:
            return
        self._drawn = wanted
        arguments = analysis.changed(), outputs.layout, self._controller.size, self._ids

        def work(job: Job) -> None:
            drawings = {each.role: each for each in movie_drawings(*arguments)}
            for role in ROLES:  # one at a time, so that the window answers in between
                job.post(self._show, role, drawings.get(role))

        self._worker.submit(work)

    def _show(self, role: str, drawing: Drawing | None) -> None:
        if (outputs := self._controller.outputs) is None:
            return
        if drawing is None:
            outputs.remove(role)
            return
        is_new = outputs.layer(role) is None
        outputs.put(drawing, drawing.data)
        if role == "tracks" and is_new:
            # napari ties a bud to the end of its mother's track, which is far in the future.
            outputs.layer(role).display_graph = False
