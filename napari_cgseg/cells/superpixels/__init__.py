"""Step 3: cut the foreground into superpixels, the elements that cells are made of."""
