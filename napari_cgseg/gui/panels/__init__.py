"""The parts of the dock widgets, one panel a file."""
