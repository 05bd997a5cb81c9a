"""How sure each link is, given the other links that compete with it."""

import numpy as np

_ROUNDS = 30


def link_chances(
    source: np.ndarray, target: np.ndarray, twin: np.ndarray, cost: np.ndarray
) -> np.ndarray:
    """Return the probability of each link, when a node has at most one way in and one way out.

    A set of links has a weight of exp(-its cost). Belief propagation gives the marginals, exactly
    where the competition has no circles.

    Parameters
    ----------
    source, target, twin
        The nodes of each link; ``twin`` is the second daughter of a division, or -1.
    """
    if not len(cost):
        return np.zeros(0)
    links, size = np.arange(len(cost)), int(max(source.max(), target.max(), twin.max())) + 1
    link = np.concatenate([links, links, links[twin >= 0]])
    slot = np.concatenate([source, size + target, size + twin[twin >= 0]])
    # For each end of each link: the log of the chance that its rivals leave that node free.
    free, odds = np.zeros(len(link)), -np.clip(cost, -30, 30)
    for _ in range(_ROUNDS):
        claim = np.exp((odds + np.bincount(link, free))[link] - free)
        rivals = np.maximum(np.bincount(slot, claim)[slot] - claim, 0)
        free = 0.3 * free - 0.7 * np.log1p(rivals)
    return 1 / (1 + np.exp(-np.maximum(odds + np.bincount(link, free), -50)))
