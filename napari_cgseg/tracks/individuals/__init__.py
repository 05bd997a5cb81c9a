"""Follow individuals through a video, with the same program as cells."""
