"""The pipelines' counts."""
