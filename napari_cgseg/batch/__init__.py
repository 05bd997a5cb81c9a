"""Many files at once, on local cores or a cluster."""
