"""Every finding that a session's signals allow."""

from collections.abc import Sequence

from processing.findings.breathing import breathing_finding
from processing.findings.conduction import intervals_finding
from processing.findings.icg import icg_finding
from processing.findings.rate import rate_finding, rhythm_finding
from processing.findings.split import split_finding
from processing.results import Finding, TakeAnalysis
from storage import Session


def measure_findings(session: Session, takes: Sequence[TakeAnalysis]) -> tuple[Finding, ...]:
    """`takes` matches `session.kept_takes`. What the session has no signal for is left out."""
    pairs = list(zip(session.kept_takes, takes, strict=True))
    findings = (
        rate_finding(session.patient, takes),
        rhythm_finding(takes),
        split_finding(pairs),
        intervals_finding(session, pairs),
        breathing_finding(pairs),
        icg_finding(session.icg, session.patient),
    )
    return tuple(finding for finding in findings if finding)
