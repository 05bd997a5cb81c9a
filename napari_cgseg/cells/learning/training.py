"""Train a model from labelled images: first the maps, then θ and φ on those maps."""

from collections.abc import Sequence
from dataclasses import replace
from threading import Event

import numpy as np

from napari_cgseg.cells.kinds import KINDS
from napari_cgseg.cells.learning.background import infer_background
from napari_cgseg.cells.learning.fitting import Example, fit_costs
from napari_cgseg.cells.learning.labelled import LabelledImage, proportions_of
from napari_cgseg.cells.learning.pixels import Features, Report, fit_classifier
from napari_cgseg.cells.learning.views import View, draw_views
from napari_cgseg.cells.maps.basins import vectors_to_centres
from napari_cgseg.cells.maps.classifier import base_features
from napari_cgseg.cells.maps.network import Network, builtin_network
from napari_cgseg.cells.model import WORKING_DIAMETERS, CellModel, builtin_costs
from napari_cgseg.cells.settings import ball_size
from napari_cgseg.progress import Progress, checkpoint

_VIEWS = {2: (80, 24), 3: (18, 8)}
"""By number of axes, for the maps and for the costs. Time and memory depend on these alone."""
_PRIOR_STRENGTH = 10.0


def train_model(
    labelled: Sequence[LabelledImage],
    partial: bool,
    progress: Progress | None = None,
    stop: Event | None = None,
) -> CellModel:
    """Learn maps, costs and sizes. The random choices are seeded."""

    def reporter(stage: str) -> Report:
        return lambda fraction: checkpoint(progress, stop, stage, fraction)

    ndim, rng = labelled[0].pixels.ndim, np.random.default_rng(0)
    kind = _nearest_kind(labelled) if ndim == 2 else None
    network = builtin_network(kind) if kind else None
    for_maps, for_costs = _VIEWS[ndim]
    views: list[View] = []
    features: list[Features] = []
    for view in draw_views(labelled, for_maps + for_costs, rng):
        checkpoint(progress, stop, "Describing pixels", len(views) / (for_maps + for_costs))
        views.append(view)
        if partial or len(features) < for_maps:
            features.append(
                [part.astype(np.float16) for part in base_features(view.image, network)]
            )
    network_vectors = network is not None and _finds_centres(network, views)
    truths = [view.truth for view in views]
    if partial:
        truths = infer_background(views, features, network, rng, reporter("Finding the background"))
    voxels = sum(len(image.sizes) for image in labelled) * ball_size(WORKING_DIAMETERS[ndim], ndim)
    classifier = fit_classifier(
        features[:for_maps], truths[:for_maps], voxels, rng, reporter("Learning outlines")
    )
    del features

    model = CellModel(
        name="trained",
        ndim=ndim,
        diameter=round(float(np.median([image.diameter for image in labelled])), 1),
        proportions=proportions_of(labelled, partial),
        costs=builtin_costs(kind if kind and network_vectors else "given_maps"),
        network=network,
        classifier=classifier,
        network_vectors=network_vectors,
    )
    # Costs are fitted on views that the classifier has not seen, where it errs as it will in use.
    examples: list[Example] = []
    for view, truth in zip(views[for_maps:], truths[for_maps:], strict=True):
        checkpoint(progress, stop, "Trying the outlines", len(examples) / for_costs)
        maps = model.classify(view.image, view.grid, None, stop)
        examples.append(Example.from_maps(maps, truth, model.proportions))
    costs = fit_costs(examples, model.proportions, model.costs, _PRIOR_STRENGTH, progress, stop)
    return replace(model, costs=costs)


def _nearest_kind(labelled: Sequence[LabelledImage]) -> str:
    """Return the built-in model whose maps agree best with the labels."""
    views = list(draw_views(labelled, 8, np.random.default_rng(1)))

    def misfit(kind: str) -> float:
        total = 0.0
        for view in views:
            maps, cells = builtin_network(kind).predict(view.image), np.maximum(view.truth, 0)
            error = np.linalg.norm(maps.to_centre - vectors_to_centres(cells), axis=0)
            total += np.abs(maps.foreground - (cells > 0))[view.truth >= 0].sum()
            total += np.minimum(2 * error / WORKING_DIAMETERS[2], 1)[cells > 0].sum()
        return total

    return min(KINDS, key=misfit)


def _finds_centres(network: Network, views: Sequence[View]) -> bool:
    """Tell whether the network already points at the centres of these cells, as for yeast."""
    errors = []
    for view in [view for view in views if view.truth.max() > 0][:8]:
        cells = np.maximum(view.truth, 0)
        error = network.predict(view.image).to_centre - vectors_to_centres(cells)
        errors.append(np.linalg.norm(error, axis=0)[cells > 0] / view.grid.diameter)
    return bool(errors) and bool(np.percentile(np.concatenate(errors), 80) < 0.12)
