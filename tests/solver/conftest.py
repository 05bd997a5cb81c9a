import pytest

from napari_cgseg.solver.closing.listing import Effort

PLENTY = 10**8
ROUTES = {
    "as set": {},
    "HiGHS for the LP": {"master.restricted.SMALL_ROWS": 0},
    "lists in two steps": {"closing.listing.FEW_ELEMENTS": 0},
    "triples": {"algorithm.AT_FIRST": Effort(0, 0, 0)},
    "HiGHS for packing": {
        "algorithm.AT_FIRST": Effort(PLENTY, 0, 0),
        "algorithm.AT_LAST": Effort(PLENTY, 0, PLENTY),
    },
    "branching": {"algorithm.AT_FIRST": Effort(0, 0, 0), "algorithm.AT_LAST": Effort(0, 0, 0)},
}


@pytest.fixture(params=ROUTES)
def route(request, monkeypatch):
    """Send small problems down each of the ways that only large or hard ones take."""
    for name, value in ROUTES[request.param].items():
        monkeypatch.setattr(f"napari_cgseg.solver.{name}", value)
