"""How much a cell changes from one frame to the next, measured on the movie itself."""

from dataclasses import dataclass, field

import numpy as np

from napari_cgseg.tracks.cells.shapes import Shapes

_PRIOR_CELLS = 6  # how many matches the defaults are worth


def changes(before: Shapes, after: Shapes) -> np.ndarray:
    """Return the change of radius, of form, of brightness and of contrast, in the last axis."""
    unlike = np.square(after.form - before.form).sum(axis=(-2, -1))
    form = np.sqrt(unlike / np.square(before.form).sum(axis=(-2, -1)))
    parts = (after.radius - before.radius, form * before.radius)
    return np.concatenate([np.stack(parts, axis=-1), after.look - before.look], axis=-1)


@dataclass(frozen=True)
class Likeness:
    """The usual `changes`, and their noise. It adapts to the frame rate and to the images.

    Attributes
    ----------
    bud_growth
        How much more a cell's radius grows for each diameter that it is below a half.
    worth
        From 0 to 1: how well brightness and contrast tell one cell from another.
    """

    usual: np.ndarray = field(default_factory=lambda: np.array([0.006, 0, 0, 0]))
    noise: np.ndarray = field(default_factory=lambda: np.array([0.016, 0.06, 1, 1]))
    bud_growth: float = 0.06
    worth: np.ndarray = field(default_factory=lambda: np.zeros(2))

    @classmethod
    def of(cls, before: Shapes, after: Shapes) -> "Likeness":
        """Measure it on matched cells; the fewer they are, the nearer it is to the defaults."""
        default, seen = cls(), changes(before, after)
        share = len(seen) / (len(seen) + _PRIOR_CELLS)
        if len(seen) < 3:
            return default
        small = np.maximum(0.5 - before.radius, 0)
        usual, noise, worth = default.usual.copy(), default.noise.copy(), np.zeros(2)
        usual[0] = np.median(seen[small <= np.median(small), 0])
        extra = np.clip(seen[:, 0] - usual[0], -0.3 * small, 0.8 * small)
        growth = max((extra @ small + 0.003) / (small @ small + 0.05), 0.0)
        errors = np.abs(seen[:, 0] - usual[0] - growth * small) / (1 + 3 * small)
        noise[:2] = (
            noise[:2] ** (1 - share)
            * (np.quantile([errors, seen[:, 1]], 0.7, axis=1) + 0.002) ** share
        )
        usual[0] += (1 - share) * (default.usual[0] - usual[0])
        known = np.isfinite(seen[:, 2])
        if known.sum() >= _PRIOR_CELLS:
            looks, moved = before.look[known], seen[known, 2:]
            usual[2:] = np.median(moved, axis=0)
            spread = np.quantile(np.abs(looks - np.median(looks, axis=0)), 0.7, axis=0) + 1e-12
            noise[2:] = np.quantile(np.abs(moved - usual[2:]), 0.7, axis=0) + 0.08 * spread
            worth = share * np.clip(1 - 0.7 * noise[2:] / spread, 0, 1)
        return cls(usual, noise, growth, worth)

    def surprises(self, before: Shapes, after: Shapes) -> np.ndarray:
        """Return the `changes` in units of their noise; 0 where one is not known."""
        small = np.maximum(0.5 - before.radius, 0)
        errors = (changes(before, after) - self.usual) / self.noise
        errors[..., 0] -= self.bud_growth * small / self.noise[0]
        errors[..., 0] /= 1 + 3 * small
        errors[..., 2:] *= self.worth > 0
        return np.nan_to_num(errors)

    def weights(self, before: Shapes, after: Shapes) -> np.ndarray:
        """From 1 for a cell that changed as usual, down towards 0."""
        powers = np.array([2.0, 1.3, *(self.worth * (1.8, 1.2))])
        return np.exp(-np.log1p(np.square(self.surprises(before, after)) / 3) @ powers)
