"""Step 1: turn a frame's candidates into θ and φ, by a learned model."""
