"""Outliers and flares, found without a model of the star."""
