"""Step 6: draw the solver's groups as a label image, measure it and score it."""
