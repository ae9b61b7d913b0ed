"""`jacket info`, `jacket import`, `jacket export` and `jacket report`."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jacket_cli.console import explain, say, say_failure, say_json, warn
from jacket_cli.options import (
    AsJson,
    Channels,
    Force,
    Input,
    Inputs,
    Method,
    Model,
    Output,
    channel_names,
)

if TYPE_CHECKING:
    from processing.results import Analysis
    from storage import Session

commands = typer.Typer()

Anonymize = Annotated[
    bool,
    typer.Option("--anonymize", help="Leave out the patient's details, free text and dates."),
]


@commands.command()
def info(inputs: Inputs, channels: Channels = None, as_json: AsJson = False) -> None:
    """Show what a file holds: takes, channels, gaps and the evidence for its clocks."""
    from jacket_cli.description import describe, describe_as_json
    from storage import read_input

    failed = False
    for source in inputs:
        try:
            session = read_input(source, channel_names(channels))
        except Exception as error:
            failed = True
            say_failure(source, explain(error), as_json)
            continue
        if as_json:
            say_json({"input": source, **describe_as_json(session)})
        else:
            say("\n".join([source, *describe(session)]))
    if failed:
        raise typer.Exit(1)


@commands.command("import")
def import_(
    source: Input,
    output: Output,
    channels: Channels = None,
    anonymize: Anonymize = False,
    force: Force = False,
) -> None:
    """Turn a recording in another format into a session."""
    from storage import save_session
    from storage.session_file import SESSION_SUFFIXES

    _check_suffix(output, SESSION_SUFFIXES)
    session = _read(source, channels, anonymize)
    _check_outputs(source, [output], force)
    save_session(session, output, force=force)
    say(str(output))


@commands.command()
def export(
    source: Input,
    output: Output,
    channels: Channels = None,
    takes: Annotated[
        list[str] | None,
        typer.Option(
            "--take", metavar="TAKE", help="Only this take, by name or number. May be repeated."
        ),
    ] = None,
    sites: Annotated[
        str | None,
        typer.Option("--sites", metavar="NAMES", help="Only these channels, as in 2R,5L,ECG."),
    ] = None,
    per_site: Annotated[bool, typer.Option("--per-site", help="A file for each channel.")] = False,
    filtered: Annotated[
        bool, typer.Option("--filtered", help="Band-pass the sounds, 25 to 700 Hz.")
    ] = False,
    beats: Annotated[
        bool, typer.Option("--beats", help="Annotate R peaks, S1 and S2 in an EDF.")
    ] = False,
    anonymize: Anonymize = False,
    method: Method = None,
    model: Model = None,
    force: Force = False,
) -> None:
    """Write EDF+ (.edf), sound (.wav) or features (.csv): one file for each take."""
    from jacket_report import exports

    _check_suffix(output, exports.SUFFIXES)
    session = _read(source, channels, anonymize)
    options = exports.ExportOptions(
        tuple(takes or ()), tuple(channel_names(sites) or ()), per_site, filtered, beats
    )
    _check_outputs(source, [part.path for part in exports.plan(session, output, options)], force)
    analysis = None
    if output.suffix.lower() == ".csv":
        analysis = _analyze(session, method, model)
    elif output.suffix.lower() == ".edf":
        analysis = _analyze_if_possible(session, method, model)
    for path in exports.export(session, analysis, output, force=force, options=options):
        say(str(path))


@commands.command()
def report(
    source: Input,
    output: Output,
    channels: Channels = None,
    anonymize: Anonymize = False,
    method: Method = None,
    model: Model = None,
    force: Force = False,
) -> None:
    """Write the clinician's page: one HTML file to read, listen to, print or e-mail."""
    from jacket_report import write_report

    _check_suffix(output, (".html", ".htm"))
    session = _read(source, channels, anonymize)
    _check_outputs(source, [output], force)
    write_report(session, _analyze(session, method, model), output, force=force)
    say(str(output))


def _read(source: str, channels: str | None, anonymize: bool) -> "Session":
    """Anonymising comes before the analysis, whose sentences then cannot give anything away."""
    from storage import anonymous, read_input

    session = read_input(source, channel_names(channels))
    return anonymous(session) if anonymize else session


def _analyze(session: "Session", method: str | None, model: Path | None) -> "Analysis":
    from processing import analyze

    return analyze(session, method=method, model=model)


def _analyze_if_possible(
    session: "Session", method: str | None, model: Path | None
) -> "Analysis | None":
    """The signals are worth exporting even when nothing can be said about them."""
    from jacket_config import load_layout

    if not any(load_layout().find(name) for take in session.kept_takes for name in take.names):
        return None
    try:
        return _analyze(session, method, model)
    except Exception as error:
        if model or method:  # asked for by name, so not to be passed over
            raise
        warn(f"Exporting without a verdict. {explain(error)}")
        return None


def _check_suffix(output: Path, suffixes: tuple[str, ...]) -> None:
    if output.suffix.lower() not in suffixes:
        endings = f"{', '.join(suffixes[:-1])} or {suffixes[-1]}"
        raise typer.BadParameter(f"End its name in {endings}.", param_hint="--output")


def _check_outputs(source: str, outputs: Iterable[Path], force: bool) -> None:
    from jacket_config import JacketError
    from storage.inputs import source_files
    from storage.output import check_writable

    sources = source_files(Path(source))
    for output in outputs:
        if output.exists() and any(map(output.samefile, sources)):
            raise JacketError(
                f"{output} is the recording being read, which even --force does not replace. "
                "Choose another name."
            )
        check_writable(output, force)
