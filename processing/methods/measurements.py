"""From a thesis's measurements of single recordings to a session's result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jacket_config.layout import PCG
from processing.contact.advice import with_advice
from processing.contact.coverage import Coverage
from processing.contact.model import networks_of
from processing.dsp.arrays import Doubles
from processing.methods.checked_take import CheckedTake, check_take
from processing.models.file import Model, shipped_model
from processing.results import Analysis, Features, Finding, TakeAnalysis, Verdict
from processing.rhythm.rate import rate_finding
from storage import Session

# Release 1.0's segmenter and contact check, never refitted: a clinic's model of a thesis does not
# hold them, and its scores would move with them.
NETWORKS = "theses-contact"

Measure = Callable[[CheckedTake], TakeAnalysis]


@dataclass(frozen=True)
class Classification:
    """What a thesis's classifier or rule makes of a session, before the check of coverage."""

    score: float | None
    refer: bool | None  # None from a method that does not screen
    reasons: tuple[str, ...]
    site_score: Callable[[Features], float] | None = None
    threshold: float | None = None  # it refers from this score up


@dataclass(frozen=True)
class Measurements:
    """A session as one thesis measured it. A recording is one site of one take."""

    takes: tuple[TakeAnalysis, ...]
    findings: tuple[Finding, ...] = ()

    def recordings(self, sites: Sequence[str] | None = None) -> list[Features]:
        channels = (channel for take in self.takes for channel in take.channels)
        return [c.features for c in channels if c.features and (sites is None or c.name in sites)]

    def values(self, feature: str) -> list[float]:
        return [features[feature] for features in self.recordings()]

    def by_site(self) -> dict[str, Features]:
        """Each measured site's features, averaged over the takes."""
        sites = {each.name: None for take in self.takes for each in take.channels if each.features}
        return {site: pooled(self.recordings([site]), np.mean) for site in sites}

    def unmeasured(self, method: str, model: Model | None = None) -> Analysis:
        """The result when no recording gave features."""
        causes = dict.fromkeys(take.timing.reason for take in self.takes)
        told = (*filter(None, causes), *self._remedies()) or ("Too few clean heart cycles.",)
        name = model.name if model else None
        return Analysis("inconclusive", None, told, self.takes, self.findings, method, name)

    def conclude(
        self, method: str, classification: Classification, model: Model | None = None
    ) -> Analysis:
        verdict, coverage = self._verdict(classification.refer)
        takes = tuple(_scored(take, classification.site_score) for take in self.takes)
        reasons, name = classification.reasons + coverage, model.name if model else None
        score, threshold = classification.score, classification.threshold
        return Analysis(verdict, score, reasons, takes, self.findings, method, name, threshold)

    def _remedies(self) -> list[str]:
        return list(dict.fromkeys(take.advice for take in self.takes if not take.usable))

    def _verdict(self, refer: bool | None) -> tuple[Verdict, tuple[str, ...]]:
        if refer is not False:
            return "refer" if refer else "inconclusive", ()
        heard, coverage = self.by_site(), Coverage.of_takes(self.takes)
        if not coverage.enough:
            too_little = f"Too little to call it normal: {coverage.count}."
            return "inconclusive", (too_little, *self._remedies())
        sites = ["a site of unknown position" if site == PCG else site for site in heard]
        return "normal", (f"This covers {', '.join(sites)}.",)


def measure_session(session: Session, measure: Measure) -> Measurements:
    networks = networks_of(shipped_model(NETWORKS))
    checked = (check_take(take, *networks) for take in session.kept_takes)
    takes = with_advice([measure(take) for take in checked])
    rate = rate_finding(session.patient, takes)  # other findings need finer cycles than these
    return Measurements(takes, (rate,) if rate else ())


def pooled(rows: Sequence[Features], average: Callable[..., Any]) -> dict[str, float]:
    return dict(zip(rows[0], average(matrix(rows), axis=0).tolist(), strict=True))


def matrix(rows: Sequence[Features], names: Sequence[str] | None = None) -> Doubles:
    """(rows, features)."""
    return np.array([[row[name] for name in names or rows[0]] for row in rows])


def _scored(take: TakeAnalysis, score: Callable[[Features], float] | None) -> TakeAnalysis:
    channels = [
        replace(channel, score=score(channel.features)) if score and channel.features else channel
        for channel in take.channels
    ]
    return replace(take, channels=tuple(channels))
