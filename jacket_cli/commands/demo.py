"""`jacket demo`."""

import typer

from jacket_cli import options
from jacket_cli.ui_launcher import open_ui

command = typer.Typer()


@command.command()
def demo(model: options.ModelFile = None) -> None:
    """Open the terminal UI on a simulated patient. Needs no hardware."""
    open_ui(model, demo=True)
