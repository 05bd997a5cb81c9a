"""Write the simulated yeast colony and its true masks beside this script."""

from pathlib import Path

import numpy as np
from skimage.io import imsave

from napari_cgseg.cells.simulation.yeast import sample_colony

image, masks = sample_colony()
folder = Path(__file__).parent
imsave(folder / "simulated_colony.png", image)
imsave(folder / "simulated_colony_masks.png", masks.astype(np.uint16), check_contrast=False)
