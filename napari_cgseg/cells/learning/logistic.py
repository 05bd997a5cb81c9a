"""Logistic regression that can lean on an earlier fit."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from napari_cgseg.cells.costs.weights import Logistic


def fit_logistic(
    features: np.ndarray,
    truth: np.ndarray,
    signs: Sequence[int],
    prior: Logistic | None = None,
    strength: float = 1.0,
) -> Logistic:
    """Fit log-odds of ``truth``, pulling the weights towards ``prior`` (or zero).

    A few painted cells cannot settle every weight, so those that the labels say nothing
    about should keep their built-in values. scikit-learn can only pull towards zero.

    ``signs`` holds 1 or -1 for each weight that must keep that sign, and 0 for a free one.
    Correlated features otherwise get opposing weights, which fail on unfamiliar images.
    """
    prior = prior or Logistic((0.0,) * features.shape[1], 0.0)
    if len(truth) == 0:
        return prior
    features = features.astype(np.float64)
    mean, scale = features.mean(axis=0), features.std(axis=0) + 0.02
    design = np.column_stack([(features - mean) / scale, np.ones(len(truth))])
    start = prior(features)

    def loss(change: np.ndarray) -> tuple[float, np.ndarray]:
        odds = start + design @ change
        value = np.sum(np.logaddexp(0, odds) - truth * odds) + strength * change @ change / 2
        return float(value), design.T @ (expit(odds) - truth) + strength * change

    bounds = [
        (to_zero if sign > 0 else None, to_zero if sign < 0 else None)
        for sign, to_zero in zip([*signs, 0], [*(-scale * prior.weights), 0], strict=True)
    ]
    change = minimize(loss, np.zeros(len(bounds)), jac=True, method="L-BFGS-B", bounds=bounds).x
    shift = change[:-1] / scale
    return Logistic(
        tuple((prior.weights + shift).tolist()), float(prior.bias + change[-1] - shift @ mean)
    )
