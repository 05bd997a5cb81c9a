"""Between napari's layers, camera and mouse, and the widgets' state."""
