"""The entry point that installed scripts call. The command line itself is in ``commands``."""

from .commands.cli import main

__all__ = ["main"]
