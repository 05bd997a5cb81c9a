"""TODO"""
KINDS = ("yeast", "rods", "nuclei")
BLOCK = 8
