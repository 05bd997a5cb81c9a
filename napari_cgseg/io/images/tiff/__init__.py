"""TIFF files: their pages, and the metadata of OME, ImageJ and microscopes."""
