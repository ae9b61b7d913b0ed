"""The terminal UI, which walks an operator through a visit."""

from tui.app import run

__all__ = ["run"]
