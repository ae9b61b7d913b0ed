"""`jacket check`."""

from functools import partial

import typer

from jacket_cli import options

command = typer.Typer()


@command.command()
def check(
    inputs: options.Inputs,
    channels: options.Channels = None,
    rate_hz: options.Rate = None,
    one_patient: options.OnePatient = False,
    jobs: options.Jobs = -1,
    as_json: options.AsJson = False,
) -> None:
    """Tell which sensors made poor contact, why, and what to do."""
    from jacket_cli import batch, result_text

    work = partial(batch.check_input, options.Reader(channels, rate_hz, one_patient))
    raise typer.Exit(batch.run(work, inputs, jobs, result_text.contact_lines, as_json))
