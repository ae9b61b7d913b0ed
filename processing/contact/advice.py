"""What coverage means for the operator: whether to go on, and what to mend first."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from processing.contact.coverage import Coverage
from processing.contact.remedies import TOO_LOUD, first_to_mend, unclear_remedy
from processing.results import Contact, TakeAnalysis


class TakeAdvice(NamedTuple):
    usable: bool
    text: str  # "Keep this take: 4 of 4 valve sites are good. B2L is rubbing: ..."
    remedy: str | None  # the one that `text` ends with


def advise(contacts: Mapping[str, Contact]) -> TakeAdvice:
    """After a take: whether to keep it or repeat it, and what to mend first."""
    coverage = Coverage.of_contacts(contacts)
    return _advice(coverage, session=coverage)


def with_advice(takes: Sequence[TakeAnalysis]) -> tuple[TakeAnalysis, ...]:
    """The takes of one session. None has to be repeated if together they are enough."""
    session, advised = Coverage.of_takes(takes), []
    for take in takes:
        own = Coverage(take.channels)
        usable, text, remedy = _advice(own, session)
        advised.append(
            replace(take, usable=usable, advice=text, remedy=remedy, complete=own.complete)
        )
    return tuple(advised)


def first_remedy(coverage: Coverage) -> str | None:
    """Of one take: first what keeps the operator from going on."""
    contacts = {each.name: each.contact for each in coverage.channels}
    name = first_to_mend(contacts)
    poor = contacts[name] if name else None
    if poor and (poor.wrong_signal or poor.ambient):
        return poor.remedy
    if coverage.too_loud:
        return TOO_LOUD
    unclear = [each for each in coverage.unheard if contacts[each].state == "good"]
    if unclear and name not in coverage.needed:
        return unclear_remedy(unclear[0])
    return poor.remedy if poor else None


def _advice(take: Coverage, session: Coverage) -> TakeAdvice:
    if take.complete:
        action = "Keep this take"
    else:
        action = "Mend, and redo this take if you can" if session.enough else "Repeat this take"
    remedy = first_remedy(take)
    text = " ".join(f"{each}." for each in (f"{action}: {take.count}", remedy) if each)
    return TakeAdvice(take.complete or take.enough, text, remedy)
