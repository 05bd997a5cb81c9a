"""How much of the machine to use."""

import os
from functools import cache

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
"""The environment variables that limit numerical libraries; this package follows the first."""


@cache
def core_count() -> int:
    """Return the number of cores that this process may use, within any container's quota."""
    from joblib import cpu_count

    return int(cpu_count())


def thread_count() -> int:
    """Return how many threads one step may start: ``OMP_NUM_THREADS``, or else one a core."""
    limit = os.environ.get(THREAD_VARIABLES[0], "")
    return int(limit) if limit.isdecimal() and int(limit) > 0 else core_count()
