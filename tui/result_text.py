"""What the result says to the operator. What only a clinician can use is left to the report."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from rich.table import Table

from jacket_report.screen_lines import CONCLUSIVE, ScreenLine
from jacket_report.verdict_words import caveat, change_of_verdict, further_findings
from processing.results import DISCLAIMER, Analysis, Finding
from storage.answer import awaited
from storage.answer_words import answer_lines, overruled
from tui.theme import BAD, BOLD, DOUBT, GOOD, MUTED, PLAIN, SELECTED, VERDICT_STYLES
from tui.visit import VisitResult
from tui.widgets.text import TextPiece, styled

NEXT_STEPS = {
    "normal": "Screening found nothing. Refer anyway if there are symptoms.",
    "refer": "Send the patient and the report to a clinician.",
    "inconclusive": "This is not a normal result. Record again, or refer.",
}
RHYTHM_STEPS = {
    **dict.fromkeys(("pause", "slow", "fast"), "Have a clinician see the patient now."),
    "atrial_fibrillation": "Send the patient and the report to a clinician, for an ECG.",
}
STILL_REFERRED = "But it was referred before, and still waits for the clinician."
SCREEN_LOOKS = {"normal": ("✓", GOOD), "refer": ("▲", BAD)}


def headline(result: VisitResult, screens: Sequence[ScreenLine]) -> Iterator[TextPiece]:
    verdict = result.analysis.verdict
    yield f"  {verdict.upper()}  ", VERDICT_STYLES[verdict] + SELECTED
    yield from ("  ", _next_step(result, screens))
    if change := change_of_verdict(result.session.verdict, verdict):
        yield from ("\n", (f" {change} ", DOUBT + SELECTED))


def _next_step(result: VisitResult, screens: Sequence[ScreenLine]) -> TextPiece:
    session, verdict = result.session, result.analysis.verdict
    if warning := overruled(verdict, session.answer):
        return warning, BAD
    if verdict != "refer" and awaited(session.screenings, session.answer):
        return STILL_REFERRED, DOUBT + BOLD
    if left_open := caveat(verdict, screens):
        return f"{left_open.capitalize()}: see below. Refer if there are symptoms.", DOUBT + BOLD
    rhythm = result.analysis.screens.rhythm
    kind = rhythm.kind if rhythm and rhythm.verdict == "refer" else None
    return RHYTHM_STEPS.get(kind or "", NEXT_STEPS[verdict]), VERDICT_STYLES[verdict] + BOLD


def screen_table(screens: Sequence[ScreenLine]) -> Table:
    """Each screen's first reason. Unlike the rest of the text, it never scrolls out of sight."""
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    for line in screens:
        symbol, style = SCREEN_LOOKS.get(line.answer, ("?", DOUBT if line.is_left_open else MUTED))
        state = "" if line.answer in CONCLUSIVE else f"{line.answer.capitalize()}. "
        reason = (state + line.reasons[0], PLAIN if line.answer == "normal" else style)
        table.add_row(styled((f"{symbol} {line.title}", style + BOLD)), styled(reason))
    return table


def details(
    result: VisitResult, screens: Sequence[ScreenLine], missing_takes: Sequence[str]
) -> Iterator[TextPiece]:
    session, analysis = result.session, result.analysis
    if answer := session.answer:
        yield from ((line, BAD if answer.is_abnormal else PLAIN) for line in answer_lines(answer))
    deciding_first = sorted(screens, key=lambda line: line.answer != analysis.verdict)
    reasons = dict.fromkeys(reason for line in deciding_first for reason in line.reasons)
    shown = {line.reasons[0] for line in screens}
    yield from ((reason, BOLD) for reason in reasons if reason not in shown)
    yield from ((f"{text[0].upper()}{text[1:]}.", DOUBT) for text in session.cautions)
    if missing_takes:
        yield f"Not recorded in full: {', '.join(missing_takes)}.", DOUBT
    if result.warning:
        yield result.warning, DOUBT
    findings = filter(_concerns_the_operator, analysis.findings)
    yield from further_findings(map(asdict, findings), analysis.screens)
    if session.patient.notes:
        yield f"Notes: {session.patient.notes}", MUTED


def _concerns_the_operator(finding: Finding) -> bool:
    if finding.kind == "rate":
        return finding.values.get("category") != "normal"
    return finding.kind in ("rhythm", "breathing")


def small_print(analysis: Analysis, is_own_model: bool) -> str:
    if analysis.score is None or analysis.threshold is None:
        return DISCLAIMER
    whose = " (clinic's own)" * is_own_model
    score, limit = (f"{100 * each:.0f}" for each in (analysis.score, analysis.threshold))
    return f"{DISCLAIMER} Heart score {score}; refers from {limit}{whose}."
