"""`jacket setup`."""

from typing import Annotated

import typer

from jacket_cli import options

command = typer.Typer()


@command.command()
def setup(
    config: options.Config = None,
    sites: Annotated[
        list[str] | None,
        typer.Option(
            "--site",
            metavar="SITES",
            help="Only these sites, as in 2R,5L; the others keep their inputs.",
        ),
    ] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Check by taps. A wrong site is not recorded.")
    ] = False,
    timeout_s: Annotated[
        float,
        typer.Option(
            "--timeout", metavar="SECONDS", min=1, help="End after this long with no tap."
        ),
    ] = 60,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing wiring.")] = False,
    built_in: Annotated[
        bool, typer.Option("--built-in", help="Listen to the computer's own inputs too.")
    ] = False,
) -> None:
    """Find out which input is which site by tapping each sensor, and save the wiring."""
    from jacket_cli.tap_guide import tap_sites

    names = [name for listed in sites or () for name in options.channel_names(listed) or ()]
    tap_sites(config, names, verify=verify, timeout_s=timeout_s, force=force, built_in=built_in)
