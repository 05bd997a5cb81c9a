"""Writers of what was found in an image, and of the report on any run."""
