"""`jacket attach`."""

from pathlib import Path
from typing import Annotated

import typer

from jacket_cli.console import say

command = typer.Typer()


@command.command()
def attach(
    session: Annotated[Path, typer.Argument(metavar="SESSION", help="The session to add to.")],
    ecg: Annotated[
        Path | None, typer.Option("--ecg", metavar="FILE", help="A 12-lead ECG: EDF, BDF or WFDB.")
    ] = None,
    icg: Annotated[
        list[str] | None,
        typer.Option(
            "--icg",
            metavar="NAME=VALUE",
            help="An ICG reading: HR, VET, PEP, TFC, EPCI, ISI, EF, RR, SI or CI. May be repeated.",
        ),
    ] = None,
    icg_table: Annotated[
        Path | None,
        typer.Option("--icg-table", metavar="FILE", help="A table of reading and value."),
    ] = None,
    age: Annotated[
        str | None, typer.Option(metavar="YEARS", help="For the heart-rate rule.")
    ] = None,
    sex: Annotated[str | None, typer.Option(metavar="WORD", help="female, male or other.")] = None,
    height: Annotated[str | None, typer.Option(metavar="CM", help="For the ICG indices.")] = None,
    weight: Annotated[str | None, typer.Option(metavar="KG", help="For the ICG indices.")] = None,
    activity: Annotated[
        str | None, typer.Option(metavar="WORD", help="One of those in `jacket rules`.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace what is already there.")] = False,
) -> None:
    """Add a 12-lead ECG, ICG readings or the patient's age and build to a session."""
    from jacket_cli import attachments
    from jacket_config import JacketError

    try:
        details = attachments.patient_details(age, sex, height, weight, activity)
        readings = attachments.typed_readings(icg or [])
    except JacketError as error:
        raise typer.BadParameter(str(error)) from None
    if not (ecg or readings or icg_table or details):
        raise typer.BadParameter("There is nothing to attach. Give --ecg, --icg or a detail.")
    if icg_table:
        readings = attachments.table_readings(icg_table) | readings
    for line in attachments.attach(session, ecg, readings, details, force):
        say(line)
