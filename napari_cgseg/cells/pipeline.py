"""From an image to a cell problem, in stages that are redone only when their inputs change."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from threading import Event, Lock
from typing import Any, TypeVar

import numpy as np

from napari_cgseg.cells.assembly import Assembler
from napari_cgseg.cells.labels.drawing import SMOOTHING
from napari_cgseg.cells.maps.cell_maps import CellMaps
from napari_cgseg.cells.maps.given_maps import as_probability, complete_maps, diameter_from_maps
from napari_cgseg.cells.maps.survey import STAGE, Survey, survey
from napari_cgseg.cells.maps.trust import Doubt, find_doubt
from napari_cgseg.cells.model import WORKING_DIAMETERS, CellModel, builtin_costs, builtin_model
from napari_cgseg.cells.pixels.cleaning import CleanImage, as_frame, clean
from napari_cgseg.cells.pixels.field_stop import find_field_stop
from napari_cgseg.cells.pixels.resampling import Grid, relative_spacing, resize_labels
from napari_cgseg.cells.scene import CellScene, Partition
from napari_cgseg.cells.settings import (
    MIN_DIAMETER,
    VOLUME_PROPORTIONS,
    CellSettings,
    Proportions,
)
from napari_cgseg.cells.superpixels.by_hand import Painting, add_seeds, cut_outlines
from napari_cgseg.cells.superpixels.cutting import as_superpixels, cut_superpixels
from napari_cgseg.errors import InputError
from napari_cgseg.progress import Progress, checkpoint

Result = TypeVar("Result")


class CellPipeline:
    """Prepares one frame for the solver, again and again as settings change.

    Parameters
    ----------
    image : (Y, X) or (Z, Y, X) array
        Of any real type and range.
    model
        By default the built-in one that suits the image.
    spacing
        Voxel size by axis, in any unit.
    foreground, boundary
        The user's own probability maps, in place of the model's. One is enough.
    superpixels
        The user's own superpixels, where 0 is none. Cells are exact unions of them.
    surveyed
        The kind and size of the cells if they are known, as they are for a whole movie.
    """

    def __init__(
        self,
        image: np.ndarray,
        *,
        model: CellModel | None = None,
        spacing: Sequence[float] | None = None,
        foreground: np.ndarray | None = None,
        boundary: np.ndarray | None = None,
        superpixels: np.ndarray | None = None,
        surveyed: Survey | None = None,
    ) -> None:
        self.image = as_frame(image)
        shape, ndim = self.image.shape, self.image.ndim
        self._spacing = relative_spacing(spacing, ndim)
        self._foreground, self._boundary = (
            None if values is None else as_probability(values, shape, f"{name} map")
            for name, values in (("foreground", foreground), ("boundary", boundary))
        )
        self._superpixels = None if superpixels is None else as_superpixels(superpixels, shape)
        self._maps_given = foreground is not None or boundary is not None
        self._own_model, self._surveyed = model, surveyed
        _check_model(model, ndim, self._maps_given)
        self._stages: dict[str, tuple[object, Any]] = {}
        # A cancelled run may still be leaving a stage when the next one starts.
        self._lock = Lock()

    def prepare(
        self,
        settings: CellSettings,
        progress: Progress | None = None,
        stop: Event | None = None,
        seeds: Sequence[Sequence[float]] | np.ndarray = (),
        painting: Painting | None = None,
    ) -> CellScene:
        """Return the problem for ``settings``, with the way back to pixels.

        Parameters
        ----------
        seeds
            Points at which the user says there is a cell. Each that lies on no superpixel
            gets a round one, numbered after all the others, for a constraint to name.
        painting
            Pixels set by hand. Each outline becomes one superpixel, which is drawn exactly.
        """
        with self._lock:
            checkpoint(progress, stop, "Preparing the image", 0)
            if self._surveyed is None:
                self._surveyed = self._survey(progress, stop)
            diameter = settings.diameter or self._stage(
                "diameter", None, lambda: self._estimate_diameter(progress, stop)
            )
            maps, doubt = self._stage(
                "maps", diameter, lambda: self._maps(diameter, progress, stop)
            )
            size = self._proportions.superpixel_size
            if settings.superpixel_size and self._superpixels is None:
                size = round(settings.superpixel_size / maps.grid.diameter, 9)
            superpixels = self._superpixels
            if superpixels is None:
                superpixels = self._stage(
                    "superpixels",
                    (diameter, size),
                    lambda: cut_superpixels(maps, size, progress, stop),
                )
            bare = tuple(
                tuple(map(float, seed))
                for seed in seeds
                if (voxel := maps.grid.voxel_at(seed)) is not None
                and (painting is not None or not superpixels[voxel])
            )
            assembler = self._stage(
                "costs",
                (diameter, size, bare, [part.tobytes() for part in painting or ()]),
                lambda: self._assembler(maps, superpixels, bare, painting),
            )
            scene = assembler.scene(settings, progress, stop)
            kind = self._model.kind if self._uses_model else None
            usual = bool(kind) and not (
                self._maps_given or settings.max_radius or settings.max_area
            )
            return replace(scene, kind=kind, doubt=doubt, usual_limits=usual)

    def _stage(self, name: str, inputs: object, compute: Callable[[], Result]) -> Result:
        if name not in self._stages or self._stages[name][0] != inputs:
            self._stages.pop(name, None)
            self._stages[name] = inputs, compute()
        return self._stages[name][1]

    @cached_property
    def _clean(self) -> CleanImage:
        return clean(self.image)

    @property
    def _model(self) -> CellModel:
        return self._own_model or builtin_model((self._surveyed or Survey()).kind)

    @property
    def _uses_model(self) -> bool:
        return self._foreground is None and bool(self._own_model or self.image.ndim == 2)

    @property
    def _proportions(self) -> Proportions:
        if self._own_model is None and self._maps_given:
            return Proportions() if self.image.ndim == 2 else VOLUME_PROPORTIONS
        return self._model.proportions

    def _survey(self, progress: Progress | None, stop: Event | None) -> Survey:
        if not needs_survey(self._own_model, self._maps_given) or self._clean.blank:
            return Survey()
        checkpoint(progress, stop, STAGE, 0)
        return survey([self._clean.pixels], stop, self._own_model.kind if self._own_model else None)

    def _estimate_diameter(self, progress: Progress | None, stop: Event | None) -> float | None:
        checkpoint(progress, stop, STAGE, 0)
        if self._maps_given:
            found = diameter_from_maps(self._foreground, self._boundary, self._spacing)
        elif self._model.kind is not None:
            found = (self._surveyed or Survey()).diameter
        elif self._clean.blank:
            found = None
        else:
            found = self._model.estimate_diameter(self._clean.pixels, self._spacing, stop)
        # Rounded, so that typing in the value shown gives the same cells.
        return None if found is None else max(round(found, 1), MIN_DIAMETER)

    def _maps(
        self, diameter: float | None, progress: Progress | None, stop: Event | None
    ) -> tuple[CellMaps, Doubt | None]:
        working = WORKING_DIAMETERS[self.image.ndim]
        trained_on = self._own_model and self._own_model.diameter
        nominal = diameter or trained_on or working
        grid = Grid.isotropic(self.image.shape, self._spacing, nominal, working)
        if diameter is None:
            maps = CellMaps.empty(grid)
        elif self._maps_given:
            predicted = None
            if self._uses_model:
                predicted = self._predict(grid, progress, stop).foreground
            maps = complete_maps(grid, self._foreground, self._boundary, predicted, progress, stop)
        else:
            maps = self._predict(grid, progress, stop)
        doubt = None
        if not self._maps_given and self._clean.blank and not np.isfinite(self.image).any():
            doubt = "no_data"
        elif not self._maps_given and self.image.ndim == 2:
            seen = (self._surveyed or Survey()).diameter
            made = maps if diameter and not self._clean.blank else None
            doubt = find_doubt(self._clean, made, self._model.kind, seen)
        return maps if self._superpixels is None else maps.at_full_resolution(), doubt

    def _predict(self, grid: Grid, progress: Progress | None, stop: Event | None) -> CellMaps:
        if self._clean.blank:
            return CellMaps.empty(grid)
        maps = self._model.maps(self._clean.pixels, grid, progress, stop)
        if self._clean.outside is not None:
            maps.foreground[resize_labels(self._clean.outside, grid.shape)] = 0
        if self._model.kind and (unlit := find_field_stop(self._clean.pixels)) is not None:
            maps.foreground[resize_labels(unlit, grid.shape)] = 0
        return maps

    def _assembler(
        self,
        maps: CellMaps,
        superpixels: np.ndarray,
        seeds: Sequence[Sequence[float]],
        painting: Painting | None,
    ) -> Assembler:
        if painting is not None:
            superpixels = cut_outlines(superpixels, maps.grid, painting)
        first_seed = int(superpixels.max())
        if seeds:
            superpixels = add_seeds(superpixels, maps.grid, seeds)
        if self._superpixels is not None:
            smoothing, costs = 0.0, builtin_costs("given_superpixels")
        elif self._maps_given:
            smoothing, costs = SMOOTHING, builtin_costs("given_maps")
        else:
            smoothing, costs = SMOOTHING, self._model.costs
        partition = Partition(maps, superpixels, smoothing, first_seed, painting)
        return Assembler(partition, costs, self._proportions)


def needs_survey(model: CellModel | None, maps_given: bool) -> bool:
    """Whether the scout finds the size of the cells; trained models and given maps do not ask."""
    return not maps_given and (model is None or model.kind is not None)


def _check_model(model: CellModel | None, ndim: int, maps_given: bool) -> None:
    if model is None and ndim == 3 and not maps_given:
        raise InputError(
            "The built-in models are for 2D images. For a volume, train a model on labelled "
            "volumes or give a foreground or boundary map; if the first axis is time, say so "
            "with the axes setting."
        )
    if model is not None and model.ndim != ndim:
        raise InputError(f"The model is for {model.ndim}D images, but this one is {ndim}D.")
