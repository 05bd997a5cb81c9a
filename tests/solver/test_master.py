"""What the master keeps from solve to solve, and how it calls HiGHS."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
from support.random_problems import crowded_cells

from napari_cgseg import WarmStart, solve
from napari_cgseg.solver.master.highs import new_highs


def test_dragging_the_sliders_leaves_no_columns_or_triples_behind():
    problem = crowded_cells(0, count=30).with_settings(max_area=9, offset=1)
    warm, random, sizes = WarmStart(), np.random.default_rng(0), []

    def pool(**settings):
        solve(problem, warm=warm, close_gap=False, **settings)
        return len(warm._solver._master.columns), len(warm._solver._master.triples)

    columns, triples = pool()
    for _ in range(20):
        sizes.append(pool(max_area=random.uniform(2, 5), offset=random.uniform(0, 12)))
    assert (np.max(sizes, axis=0) > (4 * columns, triples + 5)).all()
    *_, after = (pool() for _ in range(3))
    assert after[0] <= 2 * columns
    assert after[1] <= triples + 2


def test_highs_runs_on_a_thread_that_other_code_has_given_a_scheduler():
    def run_both():
        theirs, ours = highspy.Highs(), new_highs()
        theirs.setOptionValue("output_flag", False)
        theirs.setOptionValue("threads", 2)
        for highs in (theirs, ours):
            highs.addCol(-1, 0, 1, 0, [], [])
            highs.run()
        return ours.getModelStatus(), ours.getObjectiveValue()

    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(run_both).result() == (highspy.HighsModelStatus.kOptimal, -1)
