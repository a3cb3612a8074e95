"""Simulated observations, for trying the workflow and for testing it."""
