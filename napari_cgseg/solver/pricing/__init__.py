"""Pricing: the search for columns of negative reduced cost."""
