"""Step 4: measure superpixels and their pairs, and turn that into θ, φ and confidence."""
