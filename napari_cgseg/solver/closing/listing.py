"""Close a gap block by block, by listing every column that could be in a better solution.

At the converged prices, any solution costs the LP bound plus its *excess*: the reduced costs of
its columns and the prices of the rows that it leaves slack, none of them negative. The columns in
use split the elements into blocks, and the best solution's excess in a block is its *ceiling*.
Only a column whose reduced cost is below the ceilings of the blocks that it touches can help, so
those are listed. One that spans blocks is cut into pieces, which share its reduced cost in
proportion to the ceilings. Each block is then packed exactly and alone, and the least excesses add
up to a bound. Where a block's best packing uses a piece, the blocks of that column become one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from napari_cgseg.solver.arrays import ROUNDING, Bools, Floats, Ints
from napari_cgseg.solver.closing.integer import solve_integer
from napari_cgseg.solver.closing.packing import Choices, choices_of, pack_blocks
from napari_cgseg.solver.master.blocks import blocks_of
from napari_cgseg.solver.master.program import WHOLE
from napari_cgseg.solver.problem.columns import GROUP, Columns
from napari_cgseg.solver.problem.formulation import Listed
from napari_cgseg.solver.state import SolveState

FEW_ELEMENTS = 12
FIRST_SHARE = 0.2
"""A block of more elements first lists up to this share of its excess, which often lowers that."""
NODES = 20_000


class Effort(NamedTuple):
    """What one block may take."""

    listing: int
    packing: int
    highs: int
    """The most columns with which it goes to HiGHS, once the steps for packing are used up."""


class Listing:
    """The proof of one run, at its present prices. Arrays by block go by its first element."""

    def __init__(self, run: SolveState, effort: Effort) -> None:
        master, formulation = run.master, run.master.formulation
        self._run, self._effort, self._size = run, effort, formulation.problem.size
        self._prices = master.prices
        self._lp_bound = run.bound_at_prices
        # Any column that pays a triple's price then touches the block of its first element.
        paid = Columns.of(master.duals.triples_on(GROUP)[0][:, :2].tolist())
        in_use = np.concatenate([(master.weights > WHOLE).nonzero()[0], run.chosen])
        self._links = Columns.join([master.columns.take(in_use), paid])
        self.blocks = self._linked()
        self._lister = formulation.lister(master.duals, self.blocks, run.workers)
        self._listed = Listed(Columns.of(), np.zeros(0), np.zeros(0), 0.0)
        self._ceilings = np.zeros(self._size)
        self._least = np.zeros(self._size)
        self._hard = np.zeros(self._size, np.bool_)

    @property
    def is_complete(self) -> bool:
        """Whether no block was too hard."""
        return not self._hard.any()

    def close(self) -> Iterator[str]:
        """Prove the best solution optimal or find a better one, yielding after each pass."""
        large = np.bincount(self.blocks, minlength=self._size) > FEW_ELEMENTS
        ceilings = FIRST_SHARE * self._excess() * large
        if ceilings.any():
            listed = self._lister.inside(self.blocks, ceilings, self._effort.listing)
            self._pack(listed, ceilings, ceilings > 0, highs=0)
        changed = self._excess() > 0
        while changed.any():
            touched = self._list(changed, self._effort.listing)
            least, spanning = self._pack(self._listed, self._ceilings, touched, self._effort.highs)
            self._least[touched] = np.maximum(least, 0.0)[touched]
            self._hard[touched] = least[touched] == -np.inf
            self._raise_lower()
            changed = self._join(spanning)
            yield "Closing the gap"

    def isolate_hard_blocks(self, effort: int) -> list[int]:
        """Join blocks until no column of use leaves a hard one; return those, smallest first."""
        while True:
            columns = self._listed.columns
            blocks = self.blocks[columns.members]
            spanning = columns.sums(blocks != self._blocks_of(columns)[columns.owners]) > 0
            leaving = spanning & (columns.sums(self._hard[blocks]) > 0)
            if not leaving.any():
                sizes = np.bincount(self.blocks)
                return sorted(self._hard.nonzero()[0].tolist(), key=sizes.__getitem__)
            joined = self._join(columns.take(leaving.nonzero()[0]))
            self._hard |= joined
            self._list(joined, effort)

    def note_bound(self, block: int, bound: float) -> None:
        """Take note of a lower bound on the cost of an isolated block."""
        least = min(bound + self._by_block(self._prices)[block], self._ceilings[block])
        self._least[block] = max(self._least[block], least)
        self._raise_lower()

    def adopt(self, block: int, columns: Columns) -> None:
        """Offer the best solution with these columns in place of those that it has in a block."""
        self._replace(np.arange(self._size) == block, columns)

    def _list(self, changed: Bools, effort: int) -> Bools:
        """List the columns that touch a changed block anew; mark all blocks that those touch."""
        self._ceilings[changed] = self._excess()[changed]
        new = self._lister.touching(self.blocks, self._ceilings, changed, effort)
        self._run.workers.check()
        old = self._listed
        kept = (old.columns.sums(changed[self.blocks[old.columns.members]]) == 0).nonzero()[0]
        self._listed = Listed(
            Columns.join([old.columns.take(kept), new.columns]),
            np.concatenate([old.reduced[kept], new.reduced]),
            np.concatenate([old.plain[kept], new.plain]),
            old.error + new.error,
        )
        touched = changed.copy()
        touched[self.blocks[new.columns.members]] = True
        return touched

    def _pack(
        self, listed: Listed, ceilings: Floats, wanted: Bools, highs: int
    ) -> tuple[Floats, Columns]:
        """Pack the wanted blocks, and adopt what is better.

        Returns each block's least excess, -inf if it is too hard, and the columns whose pieces
        were used.
        """
        run, blocks = self._run, self.blocks
        # A tie is no gain, and there can be a great many.
        excess = np.maximum(self._excess() - run.tolerance, 0.0) * wanted
        unfinished = listed.columns.take((listed.reduced == -np.inf).nonzero()[0])
        too_many = (np.bincount(blocks[unfinished.members], minlength=self._size) > 0) & (
            excess > 0
        )
        excess[too_many] = 0.0
        choices, sources = choices_of(
            listed, blocks, ceilings, excess > 0, self._prices, run.master.program.required
        )
        bases = self._by_block(self._prices * (np.arange(len(self._prices)) >= self._size))
        chosen, least = pack_blocks(
            choices, blocks, bases, excess, self._effort.packing, run.workers.halt
        )
        run.workers.check()
        choice_blocks = blocks[choices.members[choices.starts[:-1]]]
        for block in (least == -np.inf).nonzero()[0].tolist():
            ours = ((choice_blocks == block) & (sources >= 0)).nonzero()[0]
            if 0 < len(ours) <= highs:
                best, bound = self._pack_with_highs(choices, ours, block, excess[block])
                chosen[ours[best]], least[block] = True, bound
        least[too_many] = -np.inf
        used = (chosen & (sources >= 0)).nonzero()[0]
        is_piece = np.diff(choices.starts)[used] < listed.columns.sizes[sources[used]]
        improved = np.bincount(choice_blocks[chosen], minlength=self._size) > 0
        improved[choice_blocks[used[is_piece]]] = False
        self._replace(improved, listed.columns.take(sources[used[improved[choice_blocks[used]]]]))
        return least, listed.columns.take(sources[used[is_piece]])

    def _pack_with_highs(
        self, choices: Choices, ours: Ints, block: int, excess: float
    ) -> tuple[Ints, float]:
        """Return the choices of a packing with less than ``excess``, and the least or -inf."""
        master, price = self._run.master, self._by_block(self._prices)[block]
        sizes = np.diff(choices.starts)
        columns = Columns(sizes, choices.members, np.full(len(sizes), GROUP)).take(ours)
        costs = choices.costs[ours] - columns.sums(self._prices[columns.members])
        best, bound, finished = solve_integer(
            master.program, master.matrix_of(columns), costs, NODES, self._run.workers
        )
        if best is None or costs[best].sum() + price >= excess:
            best = ours[:0]
        return best, min(bound + price, excess) if finished else -np.inf

    def _join(self, columns: Columns) -> Bools:
        """Join the blocks that these columns span, and mark the blocks that this makes."""
        joined = np.zeros(self._size, np.bool_)
        if len(columns):
            self._links = Columns.join([self._links, columns])
            self.blocks = self._linked()
            joined[self._blocks_of(columns)] = True
            inside = joined[self.blocks]
            self._least[inside], self._hard[inside] = 0.0, False
        return joined

    def _replace(self, blocks: Bools, columns: Columns) -> None:
        if blocks.any():
            run, master = self._run, self._run.master
            kept = run.chosen[~blocks[self._blocks_of(master.columns)[run.chosen]]]
            run.offer(np.concatenate([kept, master.find(columns)]))

    def _raise_lower(self) -> None:
        least = float(self._least.sum()) * (1 - ROUNDING)
        self._run.raise_lower(self._lp_bound + least - self._listed.error)

    def _excess(self) -> Floats:
        """Return the best solution's excess in each block, 0 where it is only rounding."""
        run, master = self._run, self._run.master
        blocks = self._blocks_of(master.columns)[run.chosen]
        costs = np.bincount(blocks, master.program.costs[run.chosen], self._size)
        excess = costs + self._by_block(self._prices)
        return np.where(excess > 2 * run.tolerance, excess, 0.0)

    def _by_block(self, values: Floats) -> Floats:
        """Add up one value a row."""
        rows = np.concatenate([self.blocks, self.blocks[self._run.master.triples[:, 1]]])
        return np.bincount(rows, values, self._size).astype(np.float64, copy=False)

    def _blocks_of(self, columns: Columns) -> Ints:
        return self.blocks[columns.members[columns.starts[:-1]]]

    def _linked(self) -> Ints:
        links = self._links
        return blocks_of(self._size, links.starts, links.members, np.ones(len(links), np.bool_))[0]
