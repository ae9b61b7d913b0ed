"""Notice when an address may have passed to another device.

Linux deals bus numbers at each boot, and Windows can number like names anew. Either would swap
sites in silence. So each address is remembered with a mark that such a change would alter.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from acquisition.usb.inputs import Address, AudioInput
from acquisition.usb.memory import remembering
from jacket_config import JacketError

UNSURE = "the system may have renumbered its devices. Check by tapping: `jacket setup --verify`"
DEALT_NUMBER = re.compile(r"(?:^|(?<=\())\d+- ")  # as in "Microphone (2- USB Audio Device)"
REPLUGGED = "replugged"


class UnsureWiringError(JacketError):
    """No device is sure enough of its site to be recorded."""


def unsure_addresses(
    found: Mapping[Address, AudioInput | None], inputs: Sequence[AudioInput]
) -> set[Address]:
    """Those that need a check by tapping. One that is met for the first time is believed."""
    present = {lasting_mark(each) for each in inputs}
    unsure = set()
    with remembering() as memory:
        for address, candidate in found.items():
            known = memory.marks.get(str(address))
            mark = candidate and _mark(address, candidate, inputs)
            if known is None and mark:
                memory.marks[str(address)] = mark
            elif known and (mark not in (None, known) if candidate else known in present):
                unsure.add(address)
    return unsure


def note_tapped(addresses: Iterable[Address], inputs: Sequence[AudioInput]) -> None:
    with remembering(must=True) as memory:
        for address in addresses:
            memory.marks.pop(str(address), None)
            if mark := _mark(address, next(filter(address.matches, inputs)), inputs):
                memory.marks[str(address)] = mark


def note_replugged(address: Address, candidate: AudioInput, inputs: Sequence[AudioInput]) -> None:
    """A device with only its number to go by may have come back under its twin's."""
    if not lasting_mark(candidate) and _mark(address, candidate, inputs):
        with remembering() as memory:
            memory.marks[str(address)] = REPLUGGED


def lasting_mark(candidate: AudioInput) -> str | None:
    """What stays with its socket, if the system tells."""
    if candidate.usb and candidate.usb_port:
        return f"{candidate.usb.controller.name} {candidate.usb_port.partition('-')[2]}"
    return candidate.endpoint


def _mark(address: Address, candidate: AudioInput, inputs: Sequence[AudioInput]) -> str | None:
    """None where the address is a name that no other device could be given."""
    if address.usb_port or candidate.endpoint:
        return lasting_mark(candidate)
    model = DEALT_NUMBER.sub("", candidate.name)
    twins = sorted(each.name for each in inputs if DEALT_NUMBER.sub("", each.name) == model)
    # With nothing better, a check by tapping holds for the day, while the same names are there.
    return None if twins == [model] else f"{date.today()} {', '.join(twins)}"
