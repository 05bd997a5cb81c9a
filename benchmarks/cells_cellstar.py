"""Segment a stack of frames with CellStar; cells_speed.py runs this in CellStar's environment."""

import logging
import sys
import time

import numpy as np
from cellstar.segmentation import Segmentation

logging.disable()  # it logs a line for every candidate, which would count against it
labels, seconds = [], []
for frame in np.load(sys.argv[1]):
    start = time.perf_counter()
    segmenter = Segmentation(segmentation_precision=9, avg_cell_diameter=28)
    segmenter.set_frame(frame / 255)
    labels.append(segmenter.run_segmentation()[0].astype(np.int32))
    seconds.append(time.perf_counter() - start)
np.savez(sys.argv[2], labels=labels, seconds=seconds)
