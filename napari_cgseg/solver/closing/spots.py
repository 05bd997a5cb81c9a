"""Branch on each hard spot as a problem of its own, so that their searches do not multiply."""

from collections.abc import Iterator

import numpy as np

from napari_cgseg.solver.arrays import Ints
from napari_cgseg.solver.closing.branching import close_by_branching
from napari_cgseg.solver.closing.listing import Listing
from napari_cgseg.solver.master.restricted import Master
from napari_cgseg.solver.problem.columns import Columns
from napari_cgseg.solver.state import SolveState


def close_spots(run: SolveState, listing: Listing, effort: int) -> Iterator[str]:
    """Close what ``listing`` has left open, taking over each spot's answers and bounds at once."""
    for block in listing.isolate_hard_blocks(effort):
        elements = np.flatnonzero(listing.blocks == block)
        spot = _spot(run, elements)
        upper = spot.upper
        for phase in close_by_branching(spot):
            if spot.upper < upper:
                upper, best = spot.upper, spot.master.columns.take(spot.chosen)
                listing.adopt(block, Columns(best.sizes, elements[best.members], best.kinds))
            listing.note_bound(block, spot.lower)
            run.pricing_is_hard = spot.pricing_is_hard
            run.pricing_gave_up |= spot.pricing_gave_up
            yield phase
        listing.note_bound(block, spot.lower)


def _spot(run: SolveState, elements: Ints) -> SolveState:
    """Return a run on ``elements`` alone, which starts from the columns that they have."""
    master = run.master
    inside = master.columns.sums(~np.isin(master.columns.members, elements)) == 0
    columns = np.flatnonzero(inside & master.program.allowed)
    ours = master.columns.take(columns)
    part = Master(master.formulation.part(elements))
    part.restrict()
    indices = part.find(Columns(ours.sizes, elements.searchsorted(ours.members), ours.kinds))
    part.start_from(indices, master.weights[columns])
    spot = SolveState(part, run.options, run.workers, -np.inf)
    spot.offer(indices[np.isin(columns, run.chosen)])
    return spot
