"""The master LP over the columns generated so far, and integer answers rounded from it."""
