name: napari-cgseg
display_name: cgseg
contributions: {}
