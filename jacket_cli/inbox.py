"""`jacket inbox`."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jacket_cli import options
from jacket_cli.console import json_errors, say, say_json, warn

if TYPE_CHECKING:
    from jacket_report.inbox.listing import Item
    from jacket_report.inbox.watcher import Inbox

POLL_S = 1.0

commands = typer.Typer()


@commands.command()
def inbox(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="The folder that clinics or homes fill.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FOLDER",
            help="The folder for reports and results. By default it is among the sessions.",
        ),
    ] = None,
    once: Annotated[
        bool, typer.Option("--once", help="Analyse what is there, print the list and stop.")
    ] = False,
    settle_s: Annotated[
        float,
        typer.Option(
            "--settle", min=0, metavar="SECONDS", help="How long a file must stay unchanged."
        ),
    ] = 5,
    retry: Annotated[bool, typer.Option("--retry", help="Try the failed files again.")] = False,
    method: options.Method = None,
    model: options.Model = None,
    as_json: options.AsJson = False,
) -> None:
    """Watch a folder, analyse each recording that arrives, and list the referrals first."""
    from jacket_report.inbox.watcher import open_inbox

    opening = open_inbox(folder, output, settle_s=settle_s, method=method, model=model, retry=retry)
    with json_errors(str(folder), as_json), opening as opened:
        if once:
            sys.exit(_run_once(opened, settle_s, as_json))
        try:
            if sys.stdout.isatty() and not as_json:
                _watch_on_screen(opened)
            else:
                _watch_in_lines(opened, as_json)
        except KeyboardInterrupt:
            warn(f"Stopped. The reports are in {opened.output}.")


def _run_once(inbox: "Inbox", settle_s: float, as_json: bool) -> int:
    from jacket_report.inbox.listing import ARRIVING
    from processing.results import DISCLAIMER

    new = {entry.key for entry in inbox.poll()}
    if ARRIVING in inbox.waiting.values():
        warn("Waiting until the new files are whole, then analysing them.")
        time.sleep(settle_s)
        new |= {entry.key for entry in inbox.poll()}
    items = inbox.items()
    for item in items:
        _print(inbox, item, item.key in new, as_json)
    warn(DISCLAIMER if items else f"There are no recordings in {inbox.folder}.")
    return int(any(item.result.error for item in items))


def _watch(inbox: "Inbox", show: Callable[[list["Item"], set[str]], None]) -> None:
    """Call `show` with the list and the keys of this run's entries, whenever either changes."""
    new: set[str] = set()
    shown = None
    while True:
        for entry in inbox.poll():
            new.add(entry.key)
            show(inbox.items(), new)
        if (state := inbox.state()) != shown:
            shown = state
            show(inbox.items(), new)
        time.sleep(POLL_S)


def _watch_in_lines(inbox: "Inbox", as_json: bool) -> None:
    """For logs and scripts: the list as it stands, then each result as it comes."""
    from processing.results import DISCLAIMER

    printed: set[tuple[str, str]] = set()

    def show(items: list["Item"], new: set[str]) -> None:
        for item in items:
            if (item.name, item.key) in printed:
                continue
            if item.status != "waiting":
                _print(inbox, item, item.key in new, as_json)
            elif item.is_stalled:
                warn(f"Waiting for {item.name}: {item.result.error}")
            else:
                continue
            printed.add((item.name, item.key))

    warn(f"Watching {inbox.folder}. Reports go to {inbox.output}. Ctrl+C stops.\n{DISCLAIMER}")
    _watch(inbox, show)


def _watch_on_screen(inbox: "Inbox") -> None:
    from rich.live import Live

    from jacket_cli.inbox_screen import InboxScreen

    alerted: set[str] = set()
    with Live(screen=True, refresh_per_second=1) as live:

        def show(items: list["Item"], new: set[str]) -> None:
            referrals = {item.key for item in items if item.key in new and item.calls_for_alert}
            if referrals - alerted:
                live.console.bell()
                alerted.update(referrals)
            live.update(InboxScreen(inbox, items, frozenset(new)), refresh=True)

        _watch(inbox, show)


def _print(inbox: "Inbox", item: "Item", is_new: bool, as_json: bool) -> None:
    if is_new and item.calls_for_alert:
        warn(f"NEW REFERRAL: {item.patient} ({item.name})")
        if sys.stderr.isatty():
            print("\a", end="", file=sys.stderr, flush=True)
    if as_json:
        say_json(item.to_json(inbox.output) | {"new": is_new})
        return
    say(f"{item.status.upper():<13}{item.name}{'  (new)' if is_new else ''}")
    details = item.remarks
    if item.result.verdict:
        details = [f"Patient {item.patient}, {item.when:%Y-%m-%d %H:%M}", *details]
    if item.result.report:
        details.append(f"Report: {inbox.output / item.result.report}")
    for detail in details:
        say(f"{'':13}{detail}")
