"""Figures and tables. Reads results, and never fits."""
