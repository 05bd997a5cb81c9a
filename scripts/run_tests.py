"""Install napari-cgseg into .venv, then run all tests, under Xvfb where there is no display.

Arguments are passed on to pytest, which runs in two processes unless they include -n0.
"""

import os
import sys

from bootstrap import ROOT, project_python, run, window_prefix

if __name__ == "__main__":
    python = project_python("dev")
    # Idle threads of these libraries spin, which slows training severalfold on a busy machine.
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Nothing was compiled at installation, so without bytecode each process that a test starts
    # would parse napari, pandas and scipy again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    workers = "-n2", "--dist=loadgroup"
    run(*window_prefix(), python, "-m", "pytest", *workers, *sys.argv[1:], cwd=ROOT)
