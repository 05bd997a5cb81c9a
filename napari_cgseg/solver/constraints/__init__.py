"""What a user can demand of a solution, and the rules that each demand becomes."""
