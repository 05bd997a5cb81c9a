"""Segment the simulated colony without a display: python solve_sample.py FOLDER."""

import sys

import napari_cgseg as cg

if __name__ == "__main__":
    image, true_masks = cg.sample_colony()
    print(f"Segmenting a simulated colony of {true_masks.max()} cells", flush=True)
    result = cg.segment(image, live=True)
    for path in result.save(sys.argv[1], "colony", ("labels", "overlay", "table", "report")):
        print("Wrote", path)
