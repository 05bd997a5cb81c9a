"""From a file's detections to one problem a frame."""

from threading import Event

from napari_cgseg.errors import InputError
from napari_cgseg.poses.bodies.detections import Detections
from napari_cgseg.poses.bodies.skeleton import Skeleton
from napari_cgseg.poses.costs.frame_costs import PartPairs
from napari_cgseg.poses.costs.model import PoseModel
from napari_cgseg.poses.learning.calibration import evenly_spaced, measured_parts, model_for
from napari_cgseg.poses.scene import PoseScene, build_scene
from napari_cgseg.poses.settings import PoseSettings
from napari_cgseg.progress import Progress, checkpoint


class PosePipeline:
    """Turns frames of detections into problems, calibrating once for all of them.

    Making one costs nothing: the work starts with the first `prepare`.

    Parameters
    ----------
    detections
        The candidates of all frames.
    model
        A trained model. By default the shipped one for humans, and for any other
        skeleton one that is measured on the detections.
    """

    def __init__(self, detections: Detections, model: PoseModel | None = None) -> None:
        self.detections = detections
        self._given = model
        self._model: PoseModel | None = None
        self._measured: PartPairs = ()

    def model(self, progress: Progress | None = None, stop: Event | None = None) -> PoseModel:
        """Return the model in use, complete with calibration and limbs."""
        if self._model is None:
            if not self.detections.is_calibrated:
                self._measured = measured_parts(evenly_spaced(self.detections.frames, 200))
            self._model = model_for(self.detections, self._given, progress, stop)
        return self._model

    def skeleton(self, settings: PoseSettings) -> Skeleton:
        """Return the model's skeleton, with the global parts that the settings choose."""
        skeleton, chosen = self.model().skeleton, settings.global_parts
        return skeleton if chosen is None else skeleton.with_global_parts(chosen)

    def prepare(
        self,
        frame: int = 0,
        settings: PoseSettings | None = None,
        progress: Progress | None = None,
        stop: Event | None = None,
    ) -> PoseScene:
        """Return the scene of ``detections.frames[frame]``."""
        if not 0 <= frame < len(self.detections):
            raise InputError(f"there is no frame {frame} among these {len(self.detections)}")
        settings = settings or PoseSettings()
        model = self.model(progress, stop)
        checkpoint(progress, stop, "Computing the costs", 0.0)
        skeleton = self.skeleton(settings)
        return build_scene(
            self.detections.frames[frame],
            model,
            skeleton,
            self._measured,
            settings,
            is_calibrated=self.detections.is_calibrated,
        )
