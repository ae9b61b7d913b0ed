"""The `jacket` command: parse, call, print."""

from jacket_cli.entry import main

__all__ = ["main"]
