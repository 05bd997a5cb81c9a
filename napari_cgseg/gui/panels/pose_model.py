"""Choose a pose model or a skeleton, or learn a model from labelled poses."""

from collections.abc import Callable
from threading import Event

from napari_cgseg.gui.layers.controller import Controller
from napari_cgseg.gui.panels import dialogs
from napari_cgseg.gui.panels.file_choice import FileChoice
from napari_cgseg.gui.panels.parts import Panel, heading, paragraph
from napari_cgseg.progress import Progress

_MODELS = "Pose models (*.json)"
_LABELS = "Labelled poses (*.csv *.json *.slp *.h5);;All files (*)"


class PoseModelPanel(Panel):
    def __init__(self, controller: Controller, changed: Callable[[], None]) -> None:
        super().__init__(controller)
        self._changed = changed
        self.model = FileChoice(controller, "Model", "automatic", _MODELS, changed)
        self.skeleton = FileChoice(
            controller, "Skeleton", "from the file", "Skeletons (*)", changed
        )
        self.train = self.button("Train…", "Learn, save the model, and use it.", self._train)
        self.add(self.model, self.skeleton, heading("Teach it your own animals"))
        self.add(paragraph("Choose a file of labelled poses: CSV, COCO, SLEAP or DeepLabCut."))
        self.add(self.train)

    def _train(self) -> None:
        labels = dialogs.file_to_open(self, "Open labelled poses", _LABELS)
        path = labels and dialogs.file_to_save(self, "Save the model", "pose-model.json", _MODELS)
        if labels is None or path is None:
            return
        skeleton = self.skeleton.path

        def work(progress: Progress, stop: Event) -> None:
            from napari_cgseg.api.poses import train_poses
            from napari_cgseg.io.poses.models import write_pose_model

            model = train_poses(labels, skeleton=skeleton, progress=progress, stop=stop)
            write_pose_model(model, path)

        def done(_: None) -> None:
            self.model.set_path(path)
            self._changed()

        self.controller.tasks.start("training", work, self.controller.guarded(done))
