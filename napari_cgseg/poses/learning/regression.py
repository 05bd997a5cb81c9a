"""Logistic regression that falls back on prior weights where the data are silent."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit


def fit_logistic(
    features: np.ndarray, labels: np.ndarray, prior: np.ndarray, strength: float
) -> np.ndarray:
    """Minimise the log loss plus ``strength`` / 2 times the squared distance from ``prior``.

    scikit-learn can only shrink towards zero, which with a few labelled frames
    would say that unseen distances are as likely right as wrong.
    """
    signs = np.where(labels, 1.0, -1.0)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        margins, shift = signs * (features @ weights), weights - prior
        value = np.logaddexp(0.0, -margins).sum() + strength / 2 * shift @ shift
        return value, strength * shift - (signs * expit(-margins)) @ features

    def curvature(weights: np.ndarray) -> np.ndarray:
        odds = expit(features @ weights)
        return (features.T * (odds * (1 - odds))) @ features + strength * np.eye(len(prior))

    options = {"gtol": 1e-2}
    return minimize(loss, prior, jac=True, hess=curvature, method="trust-exact", options=options).x
