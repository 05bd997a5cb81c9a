"""Close a gap block by block, by listing every column that could be in a better solution.

At the converged prices, any solution costs the LP bound plus its *excess*: the reduced costs of
its columns and the prices of the rows that it leaves slack, none of them negative. The columns in
use split the elements into blocks. Within a block, only a column whose reduced cost is below the
block's excess can help, so those are listed and packed exactly. A column that spans blocks can
save at most their excess. If there is one whose reduced cost is lower, they become one block,
which is solved again; once there is none, the blocks' least excesses add up to a bound.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from napari_cgseg.solver.arrays import ROUNDING, Bools, Floats, Ints
from napari_cgseg.solver.closing.integer import solve_integer
from napari_cgseg.solver.closing.packing import Choices, pack_blocks
from napari_cgseg.solver.master.blocks import blocks_of
from napari_cgseg.solver.master.program import WHOLE
from napari_cgseg.solver.master.restricted import Master
from napari_cgseg.solver.problem.columns import GROUP, Columns
from napari_cgseg.solver.problem.formulation import Listed
from napari_cgseg.solver.state import SolveState

PHASE = "Closing the gap"
FEW_ELEMENTS = 12
SHARES = 0.2, 1.0
"""A block of more elements first lists up to a share of its excess, which often lowers the rest."""
MOST_FOR_HIGHS = 40_000
NODES = 20_000


class Effort(NamedTuple):
    """The steps that one block may take."""

    listing: int
    packing: int


class Spot(NamedTuple):
    """A block as a problem of its own, whose rounds cost little however large the frame is."""

    elements: Ints
    run: SolveState


Stages = Callable[[SolveState], Iterator[str]]


class Listing:
    """The proof of one run, at its present prices."""

    def __init__(self, run: SolveState, effort: Effort) -> None:
        master, formulation = run.master, run.master.formulation
        self._run, self._effort, self._size = run, effort, formulation.problem.size
        self._prices = master.prices
        priced = formulation.price(master.duals, run.effort, run.tolerance, run.workers)
        # Packing takes a reduced cost below 0 for 0, which may lose the shortfall once more.
        self._lp_bound = run.bound_at_prices(2 * priced.shortfall)
        self._lister = formulation.lister(master.duals, run.workers)
        # Any column that pays a triple's price then touches the block of its first element.
        paid = Columns.of(master.duals.triples_on(GROUP)[0][:, :2].tolist())
        in_use = np.concatenate([(master.weights > WHOLE).nonzero()[0], run.chosen])
        self._links = Columns.join([master.columns.take(in_use), paid])
        self._blocks = self._linked()
        self._least = np.zeros(self._size)
        """By block: a lower bound on the excess of solutions made of its own columns."""
        self._errors = 0.0
        self._spots: dict[int, Spot] = {}

    def close(self, tighten: Stages | None, branch: Stages | None) -> Iterator[str]:
        """Prove the best solution optimal or find a better one, as far as the effort goes.

        A block that is too hard becomes a spot for ``tighten`` or, without that, goes to HiGHS.
        Spots that are still open when all else is done are left to ``branch``, smallest first.
        """
        changed = np.ones(self._size, np.bool_)
        while changed.any():
            hard = self._pack(changed, use_highs=tighten is None)
            for block in hard.nonzero()[0].tolist() if tighten else ():
                yield PHASE
                self._spots[block] = self._spot(block)
                yield from self._work_on(block, tighten, proving=False)
            changed = self._join(changed)
        self._raise_lower()
        yield PHASE
        for block in sorted(self._spots, key=lambda block: len(self._spots[block].elements)):
            yield from self._work_on(block, branch, proving=True)

    def _pack(self, changed: Bools, use_highs: bool) -> Bools:
        """Find the best solution within each changed block; mark those that were too hard."""
        run, blocks = self._run, self._blocks
        hard, waiting = np.zeros(self._size, np.bool_), changed
        is_small = np.bincount(blocks, minlength=self._size) <= FEW_ELEMENTS
        for share in SHARES:
            excess = self._excess() * waiting
            if not excess.any():
                break
            ceilings = np.where(is_small, excess, share * excess)
            listed = self._lister.inside(blocks, ceilings, self._effort.listing)
            self._errors += listed.error
            cut_short = np.bincount(blocks, listed.cut_short, self._size) > 0
            # A tie is no gain, and there can be a great many.
            chosen, least = self._pack_listed(listed, (excess - run.tolerance) * ~cut_short)
            self._adopt(chosen)
            for block in (least == -np.inf).nonzero()[0].tolist() if use_highs else ():
                least[block] = self._pack_with_highs(listed.columns, block)
            hard |= (excess > 0) & (cut_short | (least == -np.inf))
            self._least = np.where(waiting, np.minimum(least, ceilings).clip(0), self._least)
            waiting = (excess > 0) & ~hard & (ceilings < excess) & (least > ceilings)
        return hard

    def _pack_listed(self, listed: Listed, excess: Floats) -> tuple[Columns, Floats]:
        """Return the columns of the solutions that have less than ``excess``, and the least."""
        run, blocks, size = self._run, self._blocks, self._size
        optional = ((excess[blocks] > 0) & ~run.master.program.required[:size]).nonzero()[0]
        ones = np.ones(len(optional), np.int64)
        reduced = np.concatenate([np.maximum(listed.reduced, 0.0), self._prices[optional]])
        costs = np.concatenate([listed.plain, self._prices[optional]])
        order = reduced.argsort(kind="stable")
        columns = Columns.join([listed.columns, Columns(ones, optional, ones)]).take(order)
        choices = Choices(columns.starts, columns.members, reduced[order], costs[order])
        bases = self._by_block(self._prices * (np.arange(len(self._prices)) >= size))
        chosen, least = pack_blocks(
            choices, blocks, bases, excess, self._effort.packing, run.workers.halt
        )
        run.workers.check()
        found = order[chosen]
        return listed.columns.take(found[found < len(listed.columns)]), least

    def _pack_with_highs(self, listed: Columns, block: int) -> float:
        """Return a lower bound on the excess of a block's solutions made of listed columns."""
        run, master = self._run, self._run.master
        both = Columns.join([master.columns.take(run.chosen), listed])
        columns = both.take(np.flatnonzero(self._blocks_of(both) == block))
        if not 0 < len(columns) <= MOST_FOR_HIGHS:
            return -np.inf
        matrix, costs = master.matrix_of(columns), master.formulation.appraise(columns).costs
        best, bound = solve_integer(master.program, matrix, costs, NODES, run.workers)
        if best is not None:
            self._adopt(columns.take(best))
        return bound + self._by_block(self._prices)[block]

    def _join(self, changed: Bools) -> Bools:
        """Join the blocks that a column of use spans, and mark the blocks that this makes."""
        before = self._blocks
        listed = self._lister.across(before, self._excess(), changed, self._effort.listing)
        self._run.workers.check()
        self._errors += listed.error
        joined = np.zeros(self._size, np.bool_)
        if len(listed.columns):
            self._links = Columns.join([self._links, listed.columns])
            self._blocks = self._linked()
            joined[self._blocks[self._blocks != before]] = True
            self._least[joined[self._blocks]] = 0.0
            self._spots = {
                b: spot for b, spot in self._spots.items() if not joined[self._blocks[b]]
            }
        return joined

    def _spot(self, block: int) -> Spot:
        """Make a block a problem of its own, which starts from the columns that it has."""
        run, master = self._run, self._run.master
        elements = np.flatnonzero(self._blocks == block)
        inside = master.columns.sums(self._blocks[master.columns.members] != block) == 0
        columns = np.flatnonzero(inside & master.program.allowed)
        ours = master.columns.take(columns)
        part = Master(master.formulation.part(elements))
        part.restrict()
        indices = part.find(Columns(ours.sizes, elements.searchsorted(ours.members), ours.kinds))
        part.start_from(indices, master.weights[columns])
        spot = SolveState(part, run.options, run.workers, -np.inf)
        spot.offer(indices[np.isin(columns, run.chosen)])
        return Spot(elements, spot)

    def _work_on(self, block: int, stages: Stages | None, proving: bool) -> Iterator[str]:
        """Run stages on a spot, and take over its answers and bounds as they come."""
        elements, spot = self._spots[block]
        price, upper = self._by_block(self._prices)[block], spot.upper
        for phase in stages(spot) if stages and not spot.closed else ():
            if spot.upper < upper:
                upper, best = spot.upper, spot.master.columns.take(spot.chosen)
                self._adopt(Columns(best.sizes, elements[best.members], best.kinds))
            self._least[block] = max(self._least[block], spot.lower + price)
            self._run.pricing_is_hard = spot.pricing_is_hard
            if proving:
                self._raise_lower()
            yield phase
            if spot.closed:
                return

    def _adopt(self, columns: Columns) -> None:
        """Offer the best solution with these columns in place of all others in their blocks."""
        if len(columns):
            run, master = self._run, self._run.master
            replaced = np.zeros(self._size, np.bool_)
            replaced[self._blocks_of(columns)] = True
            kept = run.chosen[~replaced[self._blocks_of(master.columns)[run.chosen]]]
            run.offer(np.concatenate([kept, master.find(columns)]))

    def _raise_lower(self) -> None:
        # A block's bound only counts up to the excess that columns across blocks were held to.
        least = float(np.minimum(self._least, self._excess()).sum())
        self._run.raise_lower(self._lp_bound + least * (1 - ROUNDING) - self._errors)

    def _excess(self) -> Floats:
        """Return the best solution's excess in each block, 0 where it is only rounding."""
        run, master = self._run, self._run.master
        blocks = self._blocks_of(master.columns)[run.chosen]
        costs = np.bincount(blocks, master.program.costs[run.chosen], self._size)
        excess = costs + self._by_block(self._prices)
        return np.where(excess > 2 * run.tolerance, excess, 0.0)

    def _by_block(self, values: Floats) -> Floats:
        """Add up one value a row."""
        rows = np.concatenate([self._blocks, self._blocks[self._run.master.triples[:, 1]]])
        return np.bincount(rows, values, self._size).astype(np.float64, copy=False)

    def _blocks_of(self, columns: Columns) -> Ints:
        return self._blocks[columns.members[columns.starts[:-1]]]

    def _linked(self) -> Ints:
        links = self._links
        return blocks_of(self._size, links.starts, links.members, np.ones(len(links), np.bool_))[0]
