"""Step 2: the packing problem that the solver gets, and its pricing."""
