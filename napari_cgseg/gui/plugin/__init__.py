"""What napari.yaml offers besides the widgets: readers, writers and samples."""
