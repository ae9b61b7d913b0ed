"""Open the terminal UI, or say why this is no place for it."""

import os
import sys
from pathlib import Path

import typer

from jacket_cli.console import warn


def open_ui(model: Path | None, demo: bool = False) -> None:
    # The UI draws on standard error.
    streams = (sys.stdin, sys.stdout, sys.stderr)
    if os.environ.get("TERM") == "dumb" or not all(each and each.isatty() for each in streams):
        instead = "`jacket record demo.h5 --simulate`" if demo else "`jacket --help`"
        warn(f"This needs an interactive terminal. Run it in one, or try {instead}.")
        raise typer.Exit(0 if demo else 2)  # `./jacket demo` is also how a script installs
    from tui import run

    run(demo, model)
