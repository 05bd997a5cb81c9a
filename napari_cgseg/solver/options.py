"""The solver's switches."""

from dataclasses import dataclass
from numbers import Integral

from napari_cgseg.errors import InputError
from napari_cgseg.solver.problem import validation


@dataclass(frozen=True)
class SolverOptions:
    """How to solve, as opposed to what.

    Parameters
    ----------
    triples : bool
        Tighten the LP with triples: of any three elements, at most one group holds two.
    close_gap : bool
        Go on to a proof when the LP is fractional. Switch it off to study that LP.
    dual_bounds : bool
        Cap the prices of a pose problem at Ω. This never changes the optimum.
    time_limit : float, optional
        Seconds after which to return the best answer so far; by default 30 plus 0.001 an element.
    threads : int, optional
        Threads for pricing; all cores by default. The answer does not depend on it.
    """

    triples: bool = True
    close_gap: bool = True
    dual_bounds: bool = True
    time_limit: float | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        for name in ("triples", "close_gap", "dual_bounds"):
            if getattr(self, name) not in (True, False):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r:.40}")
        if self.time_limit is not None and validation.number("time_limit", self.time_limit) <= 0:
            raise InputError(f"time_limit must be above 0 seconds, not {self.time_limit}")
        threads = self.threads
        if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
            raise InputError(f"threads must be a whole number from 1, not {threads!r:.40}")
