"""Step 1: clean an image, and resample it to the grid on which cells have a standard size."""
