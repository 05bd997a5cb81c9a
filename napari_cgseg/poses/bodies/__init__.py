"""The data: skeletons, a detector's candidates, grouped individuals and their scores."""
