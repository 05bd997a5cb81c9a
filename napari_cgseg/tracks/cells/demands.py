"""What the user has said about links and mothers, as constraints of the movie's solve."""

from dataclasses import dataclass, field, replace

import numpy as np

from napari_cgseg.tracks.program import Step

Cell = tuple[int, int]
"""A frame and a required candidate of it."""

_BINDING = -100.0  # more than any other link and both of its ends can cost together


@dataclass
class Demands:
    """Each demand replaces any earlier one that it contradicts.

    Attributes
    ----------
    joined, parted
        Pairs of an earlier and a later cell that are, or are not, linked.
    mothers
        The mother of a cell's track.
    dead
        Cells that have no bud from their frame on.
    """

    joined: list[tuple[Cell, Cell]] = field(default_factory=list)
    parted: list[tuple[Cell, Cell]] = field(default_factory=list)
    mothers: list[tuple[Cell, Cell]] = field(default_factory=list)
    dead: list[Cell] = field(default_factory=list)

    def join(self, before: Cell, after: Cell) -> None:
        self.joined = [
            *(p for p in self.joined if p[0] != before and p[1] != after),
            (before, after),
        ]
        self.parted = [pair for pair in self.parted if pair != (before, after)]

    def part(self, before: Cell, after: Cell) -> None:
        self.joined = [pair for pair in self.joined if pair != (before, after)]
        self.parted.append((before, after))

    @property
    def reach(self) -> int:
        """The most frames that a demanded link goes back."""
        return max((after[0] - before[0] for before, after in self.joined), default=0)

    def apply(self, frame: int, step: Step) -> Step:
        """Return a frame's step without the links that are ruled out, and with those demanded."""
        back, source, target, twin = step.links.T
        kept, new = np.ones(len(back), bool), []
        for pairs, joining in ((self.joined, True), (self.parted, False)):
            for (earlier, start), (later, end) in pairs:
                leaves = (back == frame - earlier) & (source == start)
                enters = ((target == end) | (twin == end)) & (later == frame)
                kept &= ~(leaves | enters) if joining else ~(leaves & enters)
                new += [(frame - earlier, start, end, -1)] * (joining and later == frame)
        links = np.concatenate([step.links[kept], np.array(new, int).reshape(-1, 4)])
        return replace(
            step, links=links, link_cost=np.append(step.link_cost[kept], [_BINDING] * len(new))
        )
