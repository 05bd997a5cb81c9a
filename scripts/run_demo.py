"""Install napari-cgseg into .venv, then open napari and solve the simulated colony.

With no display, the labels and an overlay picture are written to demo-output/ instead.
"""

from bootstrap import ROOT, has_display, project_python, run, window_prefix

IN_NAPARI = "from napari_cgseg.gui.plugin.launch import launch; launch(run=True)"

if __name__ == "__main__":
    python = project_python("all")
    if has_display():
        run(*window_prefix(), python, "-c", IN_NAPARI)
    else:
        print("There is no display, so the result goes to files.", flush=True)
        run(python, ROOT / "scripts" / "solve_sample.py", "demo-output")
