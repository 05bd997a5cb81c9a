"""Learning maps and costs from labelled cells, on a CPU and without PyTorch."""
