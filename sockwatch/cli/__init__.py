"""The command line: its commands, their options, and printing."""

from sockwatch.cli.app import build, main

__all__ = ["build", "main"]
