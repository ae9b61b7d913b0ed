"""`jacket import`."""

import typer

from jacket_cli import options
from jacket_cli.console import say, warn

AGELESS = (
    "The copy has no age, so an S3, or a heart rate that is dangerous only at this patient's age, "
    "will not refer. Take the verdict from the original."
)

command = typer.Typer()


@command.command("import")
def import_(
    source: options.Input,
    output: options.Output,
    channels: options.Channels = None,
    rate_hz: options.Rate = None,
    one_patient: options.OnePatient = False,
    anonymize: options.Anonymize = False,
    force: options.Force = False,
) -> None:
    """Turn a recording in another format into a session."""
    from jacket_cli import conversion
    from jacket_config import JacketError
    from storage import save_session
    from storage.session_file import SESSION_SUFFIXES

    conversion.check_suffix(output, SESSION_SUFFIXES)
    session = conversion.read(source, options.Reader(channels, rate_hz, one_patient), anonymize)
    conversion.check_outputs(source, [output], force)
    if unread := ", ".join(each.name for each in session.origin.unread):
        raise JacketError(
            f"The session would lack {unread}, and could be called normal without it. "
            "Mend that file, or move it away if it is not of this visit."
        )
    save_session(session, output, force=force)
    if session.rate_limits:
        warn(AGELESS)
    say(str(output))
