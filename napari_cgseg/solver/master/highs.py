"""HiGHS, set up so that it does what this package expects of it."""

import highspy
import numpy as np

NO_ENTRIES = (0, np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))
DEFAULTS = {
    "output_flag": False,
    # Otherwise each calling thread starts a scheduler of half the cores.
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    # These three solve sub-MIPs, which never call the interrupt callback.
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    # Its fixed cost dwarfs a small program.
    "mip_heuristic_run_feasibility_jump": False,
}
MIP_TOLERANCE = 1e-6
"""HiGHS prunes nodes this near its best answer, whatever gap is asked for: take it off a bound."""


class _Highs(highspy.Highs):
    def run(self) -> highspy.HighsStatus:
        status = super().run()
        if status == highspy.HighsStatus.kError and self.getOptions().threads:
            # HiGHS refuses if other code has given this thread a scheduler of another size.
            self.setOptionValue("threads", 0)
            status = super().run()
        return status


def new_highs(**options: bool | float | str) -> highspy.Highs:
    """Return a HiGHS object that is silent, exact, on one thread and quick to interrupt.

    Pass what its methods return to `check`, since errors do not raise. Scale the costs: its
    tolerances are absolute, and from 1e20 a cost is infinite. Its ``time_limit`` counts all runs
    of one object together.
    """
    highs = _Highs()
    for name, value in (DEFAULTS | options).items():
        check(highs.setOptionValue(name, value))
    return highs


def check(status: highspy.HighsStatus) -> None:
    """Raise for a status that HiGHS would only return."""
    if status == highspy.HighsStatus.kError:
        raise ArithmeticError("HiGHS refused the program")
