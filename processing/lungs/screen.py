"""From the lung sites of every take to one answer."""

from collections.abc import Sequence

from jacket_config.layout import LUNG
from processing.lungs import words
from processing.lungs.model import KINDS, LungModel
from processing.lungs.sites import Hearing
from processing.results import LungScreen

REFER = 0.5


def screen_lungs(hearings: Sequence[Hearing], model: LungModel) -> LungScreen:
    """For a session that has lung sites. It has no `hearings` if the breath was always held."""
    if not hearings:
        return LungScreen("inconclusive", None, (words.BREATH_HELD,))
    credible = [each for each in hearings if each.credible]
    excesses = [max(each.excess) for each in credible or hearings if each.sounds]
    score = model.pooled_score(excesses) if excesses else None
    if credible and score is not None and score >= REFER:
        return _referral(credible, score, model.least_named(excesses))
    if excesses and model.pooled_score([each.excess_with_room for each in hearings]) >= REFER:
        worst = max(hearings, key=lambda each: each.excess_with_room)
        return LungScreen("inconclusive", score, (words.unconfirmed(worst),))
    heard, unheard = _by_site(hearings)
    silent_areas = {e.site.lung_area for e in unheard} - {e.site.lung_area for e in heard} - {None}
    if silent_areas or len(unheard) > len(heard):
        missing = [each for each in unheard if each.site.lung_area in silent_areas] or unheard
        return LungScreen("inconclusive", score, words.unheard(missing, heard))
    return LungScreen("normal", score, words.normal(heard, unheard, credible))


def _referral(hearings: Sequence[Hearing], score: float, least_excess: float) -> LungScreen:
    """It names the sites that bear their share of it, and not every one that is doubtful."""
    found = {
        kind: named
        for index, kind in enumerate(KINDS)
        if (named := [each for each in hearings if each.excess[index] >= least_excess])
    }
    reasons = tuple(words.found(kind, named) for kind, named in found.items())
    sites = dict.fromkeys((each.site.name, kind) for kind in found for each in found[kind])
    return LungScreen("refer", score, reasons, tuple(sites))


def _by_site(hearings: Sequence[Hearing]) -> tuple[list[Hearing], list[Hearing]]:
    """One hearing for each site that was heard in any take, and the last of each other.

    A recording of unknown position may be of any site, so each stands for itself.
    """
    best: dict[str | int, Hearing] = {}
    for index, each in enumerate(sorted(hearings, key=lambda each: each.heard)):
        best[index if each.site.name == LUNG else each.site.name] = each
    return [e for e in best.values() if e.heard], [e for e in best.values() if not e.heard]
