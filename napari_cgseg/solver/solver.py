"""The solver: a generator of snapshots that can be stopped, and that stays warm."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from dataclasses import replace
from threading import Event, Lock
from typing import Any

import numpy as np

from napari_cgseg.errors import Cancelled, InputError
from napari_cgseg.solver.algorithm import stages
from napari_cgseg.solver.algorithm import start as start_run
from napari_cgseg.solver.constraints.kinds import Apart, Constraint, Exclude
from napari_cgseg.solver.constraints.translation import contradict, rules_for
from napari_cgseg.solver.master.program import is_fractional
from napari_cgseg.solver.master.restricted import Master
from napari_cgseg.solver.options import SolverOptions
from napari_cgseg.solver.problem.base import Problem
from napari_cgseg.solver.problem.columns import Columns
from napari_cgseg.solver.snapshot import Snapshot
from napari_cgseg.solver.state import FIRST_EFFORT, OPTIMAL, SolveState
from napari_cgseg.solver.threads import Workers, in_background

POLL = 0.01
GRACE = 0.04
"""Seconds that a halted step gets to hand in what it has found."""
PATIENCE = 30.0
"""The time limit in seconds when none is given; each element adds a millisecond."""
SMALL = 100
"""With no more elements, a round of easy pricing is over before a stop would be missed."""
REASONS = {
    "optimal": "proved optimal",
    "stopped": "stopped on request",
    "time_limit": "the time limit was reached",
    "fractional": "the LP is fractional and its gap was not closed",
    "precision_limit": "the costs differ too much in size for a proof in double precision",
}

_compiled: set[type[Problem]] = set()
_compiling = Lock()


class Solver:
    """Solves problems, and re-solves warm while their elements stay the same.

    Changing m_R, m_V, the costs, the options or the constraints keeps every column that is still
    valid. One solver does one run at a time: starting another ends the one before.
    """

    def __init__(self) -> None:
        self._master: Master | None = None
        self._problem: Problem | None = None
        self._solution = Columns.of()
        self._workers: Workers | None = None
        self._working = Lock()

    def solve(
        self,
        problem: Problem,
        options: SolverOptions | None = None,
        constraints: Iterable[Constraint] = (),
        stop: Event | None = None,
    ) -> Snapshot:
        """Return the last snapshot of `iterate`."""
        return final(self.iterate(problem, options, constraints, stop))

    def iterate(
        self,
        problem: Problem,
        options: SolverOptions | None = None,
        constraints: Iterable[Constraint] = (),
        stop: Event | None = None,
    ) -> Iterator[Snapshot]:
        """Yield a snapshot after each iteration; only the last one's status is not ``running``.

        Setting ``stop`` ends the run with the best answer so far.

        Raises
        ------
        ContradictionError
            If no solution satisfies ``constraints``.
        """
        options, constraints = options or SolverOptions(), tuple(constraints)
        empty_is_feasible = all(isinstance(c, Apart | Exclude) for c in constraints)
        start = Snapshot(
            problem, options, constraints, problem._floor(), 0.0 if empty_is_feasible else np.inf
        )
        if self._workers is not None:
            self._workers.halt[0] = 1
        self._workers = workers = Workers(options.threads)
        latest = [start]
        steps = self._steps(start, workers, latest)
        limit = options.time_limit or PATIENCE + problem.size / 1000
        last, ending, brief = start, None, problem.size <= SMALL and empty_is_feasible
        deadline = np.inf

        def must_end() -> str | None:
            if stop is not None and stop.is_set():
                return "stopped"
            # A time limit waits for the greedy answer, since an empty one is of no use.
            is_late = latest[0] is not start and time.perf_counter() >= deadline
            return "time_limit" if is_late else None

        try:
            if type(problem) not in _compiled:
                compiling = in_background(_compile, type(problem))
                ending = _await(compiling, must_end, workers)
            while True:
                began = time.perf_counter()
                deadline = began + limit - last.seconds
                ending = ending or must_end()
                if ending is None and brief and not self._working.locked():
                    try:
                        brief = self._advance(steps, workers)
                    except Cancelled:
                        ending = "stopped"
                elif ending is None:
                    # This thread can then answer a stop even while HiGHS cannot be interrupted.
                    step = in_background(self._advance, steps, workers)
                    ending, brief = _await(step, must_end, workers), False
                last = _stamped(latest[0], last, time.perf_counter() - began, ending)
                yield last
                if last.status != "running":
                    return
        finally:
            workers.halt[0] = 1

    def _advance(self, steps: Iterator[bool], workers: Workers) -> bool:
        """Do one iteration, and tell whether the next will be brief."""
        with self._working:
            try:
                workers.check()
                return next(steps)
            except (Cancelled, InputError):
                raise
            except BaseException:
                self._master = None  # it may have been left half changed
                raise

    def _prepare(self, start: Snapshot) -> Master:
        """Return the master for a new run: the last one, if its columns still mean the same."""
        problem, master = start.problem, self._master
        if master is not None and not problem._same_elements(self._problem):
            master = None
        formulation = problem._formulate(master.formulation if master else None)
        formulation.rules = rules_for(start.constraints, formulation)
        self._problem = problem
        if master is None:
            self._master, self._solution = Master(formulation), Columns.of()
            if formulation.rules:
                self._master.restrict()
            return self._master
        master.evict(keep_triples=bool(start.options.triples))
        master.reformulate(formulation)
        master.restrict()
        return master

    def _steps(self, start: Snapshot, workers: Workers, latest: list[Snapshot]) -> Iterator[bool]:
        """Do the work, leaving the newest state in ``latest`` at each pause."""
        master = self._prepare(start)
        run = SolveState(master, start.options, workers, start.lower_bound)

        def publish(phase: str, status: str = "running", reason: str = "") -> None:
            self._solution = master.columns.take(run.chosen)
            latest[0] = replace(
                start,
                phase=phase,
                status=status,
                reason=reason,
                lower_bound=min(run.lower, run.upper),
                upper_bound=run.upper,
                _solution=self._solution,
                _grouping=master.formulation.groups,
                _relaxation=run.relaxation,
            )

        for _ in start_run(run, self._solution):
            publish(start.phase)
        phase = start.phase
        for phase in stages(run):
            if run.closed:
                break
            obstacle = _obstacle(run)
            publish(phase, reason=obstacle)
            if run.upper < np.inf:
                yield not obstacle and run.effort == FIRST_EFFORT
        if run.upper == np.inf and run.closed:
            contradict(start.constraints, "no solution meets them all")
        publish(phase, *_outcome(run))
        yield False


def final(snapshots: Iterable[Snapshot]) -> Snapshot:
    """Run a solve to its end, holding on to nothing but its last snapshot."""
    return deque(snapshots, maxlen=1)[0]


def _await(step: Future[Any], must_end: Callable[[], str | None], workers: Workers) -> str | None:
    """Wait for a step; return why the run must end, if it must."""
    while True:
        if ending := must_end():
            workers.halt[0] = 1
        if wait([step], GRACE if ending else POLL).done:
            try:
                step.result()
            except Cancelled:
                return ending or "stopped"
            return ending
        if ending:
            return ending


def _obstacle(run: SolveState) -> str:
    """Say what keeps the gap open, if it is more than work still to do."""
    if run.pricing_is_hard or run.pricing_gave_up:
        return f"the gap is open because {run.master.formulation.hard_pricing}"
    if _is_fractional(run):
        return f"the gap is open because {run.master.formulation.hard_lp}"
    return ""


def _is_fractional(run: SolveState) -> bool:
    return run.relaxation is not None and bool(is_fractional(run.relaxation.weights).any())


def _outcome(run: SolveState) -> tuple[str, str]:
    """Return the status of a run that has nothing left to do, and its reason."""
    if run.closed:
        status = "optimal"
    elif run.pricing_gave_up:
        return "pricing_limit", _obstacle(run)
    elif not run.options.close_gap and _is_fractional(run):
        status = "fractional"
    else:
        status = "precision_limit"
    return status, REASONS[status]


def _proved(snapshot: Snapshot) -> bool:
    return snapshot.gap <= OPTIMAL


def _stamped(state: Snapshot, last: Snapshot, elapsed: float, ending: str | None) -> Snapshot:
    """Give a state its iteration, time, history and, at the end of a run, its status."""
    iteration, seconds = last.iteration + 1, last.seconds + elapsed
    status, reason = state.status, state.reason
    if status == "running" and ending:
        status, cause = ending, REASONS[ending]
        if ending == "time_limit" and state.options.time_limit is None:
            cause = f"gave up after {seconds:.0f} s (set a time limit to go on for longer)"
        reason = f"{cause}; {reason}" if reason else cause
    if status != "running" and _proved(state):
        status, reason = "optimal", REASONS["optimal"]
    history = (*last.history, (iteration, seconds, state.lower_bound, state.upper_bound))
    return replace(
        state, iteration=iteration, seconds=seconds, history=history, status=status, reason=reason
    )


def _compile(kind: type[Problem]) -> None:
    """Load or compile the kernels, so that no run's clock counts it."""
    with _compiling:
        if kind not in _compiled:
            problem = kind._example()
            for options in (SolverOptions(triples=False), SolverOptions(close_gap=False)):
                start = Snapshot(problem, options, (), problem._floor(), 0.0)
                deque(Solver()._steps(start, Workers(1), [start]), maxlen=0)
            _compiled.add(kind)
