"""The `jacket` command: parse, call, print."""

from jacket_cli.app import main

__all__ = ["main"]
