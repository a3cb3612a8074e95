"""Optimisers and samplers for a function on the unit cube. Knows nothing of stars."""
