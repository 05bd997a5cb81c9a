"""Step 2: predict, for each pixel, foreground, outline and the way to its cell's centre."""
