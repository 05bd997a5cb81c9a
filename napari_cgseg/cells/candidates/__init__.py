"""Step 7, for movies: the near-optimal cells of a frame, for its neighbours to choose from."""
