"""The independent blocks of a program: rows that no column connects."""

import numpy as np

from napari_cgseg.jit import kernel
from napari_cgseg.solver.arrays import Bools, Ints


@kernel
def blocks_of(size: int, starts: Ints, rows: Ints, used: Bools) -> tuple[Ints, Ints]:
    """Label each row, and each column, with the first row of its block of ``used`` columns.

    This is union-find; unlike scipy's components it needs no graph to be built first.
    """
    parent = np.arange(size)
    for column in range(len(used)):
        if not used[column]:
            continue
        root = -1
        for at in range(starts[column], starts[column + 1]):
            row = rows[at]
            while parent[row] != row:
                parent[row] = parent[parent[row]]
                row = parent[row]
            if root < 0:
                root = row
            parent[max(root, row)] = min(root, row)
            root = min(root, row)
    for row in range(size):
        parent[row] = parent[parent[row]]
    of_columns = np.empty(len(used), np.int64)
    for column in range(len(used)):
        of_columns[column] = parent[rows[starts[column]]]
    return parent, of_columns
