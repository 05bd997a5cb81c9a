"""What the solver is given: elements with costs, and their formulation as rows and columns."""
