"""What follows NAME in each file that is written."""

REPORT_ENDING = "_report.json"
CELL_OUTPUTS = {
    "labels": "_labels.tif",
    "table": "_cells.csv",
    "tracks": "_tracks.csv",
    "rois": "_rois.zip",
    "overlay": "_overlay.png",
    "plots": "_plots.png",
    "ctc": "_ctc",
    "geff": "_tracks.geff",
    "report": REPORT_ENDING,
}
"""By export, for an image."""

OF_TRACKS = ("tracks", "plots", "ctc", "geff")
"""Those that only a tracked movie has."""
FOLDERS = ("ctc", "geff")

POSE_OUTPUTS = {
    "csv": "_poses.csv",
    "coco": "_coco.json",
    "sleap": "_poses.slp",
    "dlc": "_dlc.csv",
    "report": REPORT_ENDING,
}
"""Likewise for detections."""

BATCH_SUMMARY = "batch-summary.csv"
COMBINED_TABLES = {
    "cells": "combined-cells.csv",
    "labels": "combined-cells.csv",
    "poses": "combined-poses.csv",
}
