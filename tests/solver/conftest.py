import pytest

from napari_cgseg.solver.closing.listing import Effort

PLENTY = 10**8
ROUTES = {
    "as set": {},
    "HiGHS for the LP": {"master.restricted.SMALL_ROWS": 0},
    "lists in two steps": {"closing.listing.FEW_ELEMENTS": 0},
    "spots": {"algorithm.AT_FIRST": Effort(0, 0)},
    "HiGHS in spots": {
        "algorithm.AT_FIRST": Effort(PLENTY, 0),
        "algorithm.IN_A_SPOT": Effort(PLENTY, 0),
    },
    "branching": {"algorithm.AT_FIRST": Effort(0, 0), "algorithm.IN_A_SPOT": Effort(0, 0)},
}


@pytest.fixture(params=ROUTES)
def route(request, monkeypatch):
    """Send small problems down each of the ways that only large or hard ones take."""
    for name, value in ROUTES[request.param].items():
        monkeypatch.setattr(f"napari_cgseg.solver.{name}", value)
