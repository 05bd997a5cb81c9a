"""Colonies that grow, bud or divide, and push each other aside. Time counts in cell cycles."""

from dataclasses import fields, replace

import numpy as np

from napari_cgseg.cells.simulation.bodies import Bodies, unit
from napari_cgseg.cells.simulation.fields import log_uniform
from napari_cgseg.cells.simulation.packing import settle_eggs
from napari_cgseg.cells.simulation.rod_packing import settle_rods


class Colony:
    """Living cells. A subclass says how they grow and multiply, and how they make room.

    Attributes
    ----------
    bodies, ids
        The cells that are there now. Ids count from 1, and are never used twice.
    parents
        By id, for every cell that was born.
    """

    def __init__(self, rng: np.random.Generator, bodies: Bodies, diameter: float) -> None:
        self.rng, self.bodies, self.diameter = rng, bodies, diameter
        self.ids = np.arange(1, len(bodies.radii) + 1)
        self.parents: dict[int, int] = {}
        self.last_id = len(self.ids)

    def advance(self, time: float, stirring: float, jitter: float) -> None:
        """Let ``time`` pass. The other two are distances in diameters.

        Parameters
        ----------
        stirring
            How far patches of cells slide past each other, as they do when pressure gives way.
        jitter
            How far each cell moves by itself.
        """
        rng, before = self.rng, self._areas()
        self._grow(time)
        centres = self.bodies.centres
        between = centres[:, None] - centres
        # Each cell's new area flows outwards, as from a spring in a flat liquid.
        springs = (self._areas() - before) / (np.square(between).sum(-1) + self.diameter**2 / 2)
        centres += (between * springs[..., None]).sum(axis=1) / (2 * np.pi * 0.85)
        for _ in range(3):
            normal = unit(rng.uniform(0, 2 * np.pi, 1))[0]
            across = (centres - rng.choice(centres)) @ normal
            front = np.tanh(across / (self.diameter * log_uniform(rng, 0.4, 5)))
            if rng.random() < 0.5:  # a stream between two banks, which dies away with distance
                remoteness = np.linalg.norm(centres - rng.choice(centres), axis=1) / self.diameter
                front = 2.5 * (1 - front**2) * np.exp(-np.square(remoteness / rng.uniform(2, 6)))
            slide = rng.normal(0, 0.6) * normal[::-1] * (1, -1) + rng.normal(0, 0.12) * normal
            centres += stirring * self.diameter * np.outer(front, slide)
        centres += jitter * self.diameter * rng.standard_t(4, centres.shape)
        self._multiply()
        self._make_room(stirring + 2 * jitter)

    def keep(self, kept: np.ndarray) -> None:
        """Lose the cells where ``kept`` is false."""
        self.bodies, self.ids = self.bodies.only(kept), self.ids[kept]

    def add(self, new: Bodies, parents: np.ndarray | None = None) -> np.ndarray:
        """Take in cells that were born or washed in, and return their ids."""
        ids = self.last_id + 1 + np.arange(len(new.radii))
        both = ([getattr(each, f.name) for each in (self.bodies, new)] for f in fields(new))
        self.bodies, self.ids = Bodies(*map(np.concatenate, both)), np.append(self.ids, ids)
        self.last_id += len(ids)
        if parents is not None:
            self.parents |= dict(zip(ids.tolist(), parents.tolist(), strict=True))
        return ids

    def _areas(self) -> np.ndarray:
        bodies = self.bodies
        return bodies.radii * (np.pi * bodies.radii * bodies.stretch + 4 * bodies.spines)

    def _grow(self, time: float) -> None:
        raise NotImplementedError

    def _multiply(self) -> None:
        raise NotImplementedError

    def _make_room(self, turning: float) -> None:
        raise NotImplementedError


class BuddingColony(Colony):
    """A mother carries one bud until it is nearly her size; a daughter must first grow up."""

    def __init__(self, rng: np.random.Generator, bodies: Bodies, diameter: float) -> None:
        super().__init__(rng, bodies, diameter)
        self._squeeze, self._polar = rng.uniform(0.8, 1.0), rng.uniform(0.3, 1.5)
        self._power, self._start = rng.uniform(1.3, 2.6), rng.uniform(0.12, 0.25)
        self._mother: dict[int, int] = {}  # by attached bud
        self._age: dict[int, float] = {}  # of a bud, from 0 to 1 at its release
        self._grown: dict[int, tuple[float, float]] = {}  # a bud's size and stretch by then
        self._wait = {cell: rng.uniform(0, 0.9) for cell in self.ids.tolist()}

    def _necks(self) -> np.ndarray:
        place = {cell: index for index, cell in enumerate(self.ids.tolist())}
        pairs = [(place[m], place[b]) for b, m in self._mother.items() if b in place and m in place]
        return np.array(pairs, int).reshape(-1, 2)

    def _grow(self, time: float) -> None:
        rng, bodies, carrying = self.rng, self.bodies, set(self._mother.values())
        for index, cell in enumerate(self.ids.tolist()):
            if cell in self._mother:
                age = self._age[cell] = self._age[cell] + time / 0.7 * rng.uniform(0.7, 1.3)
                (size, stretch), start = self._grown[cell], self._start**self._power
                bodies.stretch[index] = 1 + (stretch - 1) * min(0.3 + 1.5 * age, 1)
                size *= (start + (1 - start) * age) ** (1 / self._power)
                bodies.radii[index] = size / np.sqrt(bodies.stretch[index])
                if age >= 1:
                    self._wait[self._mother.pop(cell)] = rng.uniform(0.02, 0.35)
                    self._wait[cell] = rng.uniform(0.25, 1.0)
            else:
                small = bodies.radii[index] * np.sqrt(bodies.stretch[index]) < 0.47 * self.diameter
                bodies.radii[index] *= 1 + time * (
                    0.03 if cell in carrying else 0.08 + 0.17 * small
                )
                if cell not in carrying:
                    self._wait[cell] = self._wait.get(cell, rng.uniform(0, 0.9)) - time

    def _multiply(self) -> None:
        rng, ready = self.rng, np.isin(self.ids, [c for c, wait in self._wait.items() if wait < 0])
        mothers, count = self.bodies.only(ready), int(ready.sum())
        angles = (
            mothers.angles + np.pi * rng.integers(2, size=count) + rng.normal(0, self._polar, count)
        )
        sizes = np.minimum(mothers.radii * np.sqrt(mothers.stretch), 0.55 * self.diameter)
        sizes *= rng.uniform(0.72, 0.92, count)
        along = np.square(np.cos(angles - mothers.angles))
        reach = mothers.radii / np.sqrt(1 - along * (1 - mothers.stretch**-2))
        centres = mothers.centres + unit(angles) * (reach + 0.7 * self._start * sizes)[:, None]
        buds = replace(
            mothers,
            centres=centres,
            angles=angles,
            radii=self._start * sizes,
            stretch=np.ones(count),
        )
        parents = self.ids[ready]
        for index, bud in enumerate(self.add(buds, parents).tolist()):
            self._mother[bud], self._age[bud] = int(parents[index]), 0.0
            self._grown[bud] = sizes[index], max(mothers.stretch[index] + rng.normal(0.02, 0.07), 1)
            del self._wait[self._mother[bud]]

    def _make_room(self, turning: float) -> None:
        bodies, necks = self.bodies, self._necks()
        mother, bud = necks.T
        bodies.angles[:] += (
            0.7
            * turning
            * self.rng.standard_t(3, len(bodies.angles))
            * ~np.isin(np.arange(len(bodies.angles)), bud)
        )
        # A neck is stiff: the bud goes back to where it sprouted, and the pair then turns as one.
        length = np.linalg.norm(bodies.centres[bud] - bodies.centres[mother], axis=1)
        stiff = bodies.centres[mother] + unit(bodies.angles[bud]) * length[:, None]
        bodies.centres[bud] += 0.7 * (stiff - bodies.centres[bud])
        settle_eggs(bodies, necks, self._squeeze)
        angles = np.arctan2(*(bodies.centres[bud] - bodies.centres[mother]).T)
        bodies.angles[mother] += np.angle(np.exp(1j * (angles - bodies.angles[bud])))
        bodies.angles[bud] = angles


class DividingColony(Colony):
    """Rods lengthen, and round cells swell, until they split in two across their long axis."""

    def __init__(self, rng: np.random.Generator, bodies: Bodies, diameter: float) -> None:
        super().__init__(rng, bodies, diameter)
        self._rods = bool(bodies.spines.any())
        self._largest, self._uneven = 1.4 * np.median(self._areas()), rng.uniform(0.01, 0.07)

    def _grow(self, time: float) -> None:
        bodies = self.bodies
        gain = 2 ** (time * self.rng.uniform(0.8, 1.2, len(self.ids)))
        if self._rods:
            bodies.spines[:] = (bodies.spines + bodies.radii) * gain - bodies.radii
        else:
            bodies.radii[:] *= np.sqrt(gain)

    def _multiply(self) -> None:
        ready = self._areas() > self._largest * (1 + 0.15 * np.sin(1e3 * self.ids))
        whole, parents = self.bodies.only(ready), self.ids[ready]
        share = self.rng.normal(0.5, self._uneven, len(parents)).clip(0.35, 0.65)
        self.keep(~ready)
        for part, side in ((share, 1), (1 - share, -1)):
            reach = whole.spines + whole.radii * (1 if self._rods else 1.4)
            centres = whole.centres + unit(whole.angles) * (side * reach * (1 - part))[:, None]
            half = replace(
                whole, centres=centres, angles=whole.angles + self.rng.normal(0, 0.05, len(part))
            )
            if self._rods:
                half = replace(
                    half, spines=np.maximum(reach * part - whole.radii, 0.2 * whole.radii)
                )
            else:
                half = replace(
                    half, radii=whole.radii * np.sqrt(part), angles=half.angles + np.pi / 2
                )
            self.add(half, parents)

    def _make_room(self, turning: float) -> None:
        bodies = self.bodies
        bodies.angles[:] += (
            (0.25 if self._rods else 0.7) * turning * self.rng.standard_t(3, len(self.ids))
        )
        if self._rods:
            settle_rods(bodies, 0.95)
        else:
            settle_eggs(bodies, np.empty((0, 2), int), 0.95)
