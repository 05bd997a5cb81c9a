"""Small random problems and constraints, each fixed by its seed."""

from dataclasses import replace

import numpy as np

from napari_cgseg import Apart, CellProblem, Exclude, Include, Lock, PoseProblem, Together


def _costs(random, size, density):
    pairs = np.column_stack(np.triu_indices(size, 1))
    pairs = pairs[random.random(len(pairs)) < density]
    return random.normal(-0.4, 1, size), pairs, random.normal(-0.6, 2, len(pairs))


def random_cells(seed, size=None):
    random = np.random.default_rng(seed)
    size = size or int(random.integers(5, 12))
    side = np.sqrt(size) * random.uniform(0.6, 1.3)
    return CellProblem(
        random.uniform(0, side, (size, random.choice([2, 2, 3]))),
        *_costs(random, size, random.uniform(0.6, 1)),
        areas=random.integers(1, 4, size),
        max_radius=random.uniform(1.5, 3),
        max_area=int(random.integers(3, 9)),
        offset=random.uniform(-0.5, 2),
    )


def random_poses(seed, size=None, tree=False):
    random = np.random.default_rng(seed)
    size = size or int(random.integers(5, 10))
    names = [f"p{index}" for index in range(random.integers(2, 6))]
    part = random.integers(0, len(names), size)
    theta, pairs, phi = _costs(random, size, random.uniform(0.7, 1))
    if tree:  # a chain of parts, and edges from the first part to all
        low, high = np.sort(part[pairs], axis=1).T
        kept = (high - low <= 1) | (low == 0)
        pairs, phi = pairs[kept], phi[kept]
    leading = names[: 1 if tree else random.integers(1, len(names) + 1)]
    positions = random.uniform(0, 10, (size, 2))
    return PoseProblem(positions, theta, pairs, phi, part, names, leading, random.uniform(-0.5, 3))


def frustrated(problem, seed):
    """Costs under which groups of two or three gain alike, so that the LP is often loose."""
    random = np.random.default_rng([seed, 2])
    size = problem.size
    pairs = np.column_stack(np.triu_indices(size, 1))
    phi = random.normal(random.uniform(2.6, 4), 0.2, len(pairs))
    if problem.kind == "pose":
        phi[np.equal(*problem.part[pairs].T)] += random.uniform(2, 6)
    return replace(problem, theta=random.normal(-7, 0.15, size), pairs=pairs, phi=phi, offset=7.0)


def oversized_cells(seed):
    """Two or three touching cells that repel each other, each too large for m_V or m_R."""
    random = np.random.default_rng([seed, 3])
    owner = np.sort(random.integers(0, random.integers(2, 4), 11))
    positions = random.uniform(0, 2, (11, 2)) + owner[:, None] * [0, random.uniform(0.5, 2)]
    pairs = np.column_stack(np.triu_indices(11, 1))
    phi = np.where(np.equal(*owner[pairs].T), -3.0, random.uniform(0.5, 2))
    phi += random.normal(0, 0.3, len(pairs))
    limits = random.uniform(0.8, 2.5), random.integers(3, 9), random.uniform(-0.5, 1.5)
    theta, areas = random.normal(-1, 1, 11), random.integers(1, 3, 11)
    return CellProblem(positions, theta, pairs, phi, areas, *limits)


def crowded_cells(seed, count=9):
    """A colony in which m_V cuts through most cells, and the offset makes leftovers join others."""
    random = np.random.default_rng([seed, 5])
    owner = np.repeat(np.arange(count), random.integers(2, 6, count))
    size = len(owner)
    positions = np.column_stack(np.divmod(owner, 3)) + random.uniform(0, 0.9, (size, 2))
    pairs = np.column_stack(np.triu_indices(size, 1))
    phi = np.where(np.equal(*owner[pairs].T), -4.0, random.uniform(0, 5))
    phi += random.normal(0, 1, len(pairs))
    theta, areas = random.normal(-6, 1, size), random.uniform(1, 1.5, size)
    limits = random.uniform(0.6, 1.2), random.uniform(2.6, 3.9), random.uniform(0, 12)
    return CellProblem(positions, theta, pairs, phi, areas, *limits)


def random_problem(seed):
    problem = random_poses(seed, tree=seed % 6 == 1) if seed % 2 else random_cells(seed)
    return frustrated(problem, seed) if seed % 7 < 3 else problem


def rescaled(problem, seed):
    """Costs of very different sizes, from 1e-6 to the limit of 1e15, in one of six regimes."""
    random = np.random.default_rng([seed, 4])
    costs = np.concatenate([[problem.offset], problem.theta, problem.phi])
    some = random.choice(len(costs), random.integers(1, 4), replace=False)
    huge = 10 ** random.uniform(6, 15, len(some))
    regime = seed // 2 % 6
    if regime == 0:  # a few huge costs of either sign
        costs[some] = huge * random.choice([-1, 1], len(some))
    elif regime == 1:  # a third of the pairs forbidden, among tiny costs or ordinary ones
        costs *= random.choice([1e-6, 1])
        costs[1 + problem.size :][random.random(len(problem.phi)) < 0.3] = huge[0]
    elif regime == 2:  # each cost of its own size
        costs = np.sign(costs) * 10 ** random.uniform(-6, 15, len(costs))
    elif regime == 3:  # huge costs that cancel
        costs[random.choice(len(costs), 4)] = huge[0] * np.array([1, -1, 1, -1])
    elif regime == 4:  # whole numbers, which tie, in any unit
        costs = np.round(costs) * 10.0 ** random.integers(-6, 14)
    else:  # half of the elements on another scale
        large = random.random(problem.size) < 0.5
        costs[1:][np.append(large, large[problem.pairs].all(axis=1))] *= huge[0] / 100
    offset, theta, phi = np.split(costs.clip(-1e15, 1e15), [1, 1 + problem.size])
    return replace(problem, offset=offset[0], theta=theta, phi=phi)


def random_constraints(seed, size):
    random = np.random.default_rng([seed, 1])
    constraints = []
    for _ in range(random.integers(1, 4)):
        a, b, c = random.choice(size, 3, replace=False)
        choices = [Together(a, b), Together(a, b), Apart(a, b), Apart(a, b), Include(a), Exclude(a)]
        choices += [Lock([a, b, c][: random.integers(1, 4)])]
        constraints.append(choices[random.integers(len(choices))])
    return constraints


def attractive_cells(size, max_radius, seed=0):
    """A field in which φ is noise and m_R is large, so that pricing is exponential."""
    random = np.random.default_rng(seed)
    pairs = np.column_stack(np.triu_indices(size, 1))
    return CellProblem(
        random.uniform(0, np.sqrt(size), (size, 2)),
        random.normal(0, 1, size),
        pairs,
        random.normal(0, 1, len(pairs)),
        np.ones(size),
        max_radius,
        size,
    )
