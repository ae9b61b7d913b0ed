"""The pipeline, from a session to its result."""

from collections import ChainMap
from collections.abc import Sequence
from dataclasses import replace
from itertools import starmap
from typing import Any

from jacket_config import JacketError, load_layout
from processing.contact import model as contact_model
from processing.contact.advice import with_advice
from processing.contact.model import ContactModel, networks_of, shipped_networks
from processing.examination import examine
from processing.heart import model as heart_model
from processing.heart.icg import icg_finding
from processing.heart.model import HeartSoundModel
from processing.heart.screen import ScreenedSite, decide, screen_take
from processing.heart.split import split_finding
from processing.lungs.breathing import breathing_finding, longest_free_breathing
from processing.lungs.model import shipped_lung_model
from processing.lungs.screen import screen_lungs
from processing.lungs.sites import Hearing, hear_lungs, with_lung_sounds
from processing.models.file import Model
from processing.results import Analysis, Finding, RhythmScreen, Screen, Screens, TakeAnalysis
from processing.rhythm.conduction import intervals_finding
from processing.rhythm.from_take import read_rhythm
from processing.rhythm.rate import rate_finding, rhythm_finding
from processing.rhythm.reading import Reading
from processing.rhythm.screen import screen_rhythm
from processing.segmentation import emissions
from processing.segmentation.emissions import Segmenter
from processing.verdict import not_normal, one_verdict, unheard_sound
from storage import Session

METHOD = "jacket"
INPUTS = ChainMap[str, Any](emissions.INPUTS, contact_model.INPUTS, heart_model.INPUTS)


def check(session: Session) -> tuple[TakeAnalysis, ...]:
    """Judge each channel's contact and find the heart cycles, with no screening.

    Gives one result for each of `session.kept_takes`, in order, by the shipped model.
    """
    return with_advice([examine(take, *shipped_networks()).result() for take in session.kept_takes])


def analyze(session: Session, model: Model) -> Analysis:
    """With our own method for the heart sounds."""
    segmenter, contact, heart = _parts(model)
    takes: list[TakeAnalysis] = []
    sites: list[ScreenedSite] = []
    readings: list[Reading] = []
    hearings: list[list[Hearing]] = []
    breathing: Finding | None = None
    breathing_take = longest_free_breathing(session.kept_takes)
    for index, take in enumerate(session.takes):
        examination = examine(take, segmenter, contact)
        readings += read_rhythm(examination, index)
        if take is breathing_take:
            breathing = breathing_finding(examination)
        if not take.set_aside:
            result, its_sites = screen_take(examination, heart)
            takes.append(result)
            sites += its_sites
            hearings.append(hear_lungs(examination, shipped_lung_model()))
    decision = decide(sites, takes, heart, session.age_years)
    rhythm = screen_rhythm(session, readings)
    heart_sounds = Analysis(
        decision.verdict,
        decision.score,
        decision.reasons,
        with_advice(takes),
        measure_findings(session, takes, rhythm, breathing),
        METHOD,
        model.name,
        heart.threshold,
        decision.murmurs,
    )
    return _with_all_screens(heart_sounds, session, rhythm, hearings)


def complete(heart_sounds: Analysis, session: Session) -> Analysis:
    """The whole result, around what a thesis made of the heart sounds."""
    readings: list[Reading] = []
    hearings: list[list[Hearing]] = []
    for index, take in enumerate(session.takes):
        examination = examine(take, *shipped_networks())
        readings += read_rhythm(examination, index)
        if not take.set_aside:
            hearings.append(hear_lungs(examination, shipped_lung_model()))
    return _with_all_screens(heart_sounds, session, screen_rhythm(session, readings), hearings)


def measure_findings(
    session: Session,
    takes: Sequence[TakeAnalysis],
    rhythm: RhythmScreen | None,
    breathing: Finding | None,
) -> tuple[Finding, ...]:
    """`takes` matches `session.kept_takes`. What the session has no signal for is left out."""
    pairs = list(zip(session.kept_takes, takes, strict=True))
    findings = (
        rate_finding(session.patient, takes),
        rhythm_finding(takes, rhythm),
        split_finding(pairs),
        intervals_finding(session, pairs),
        breathing,
        icg_finding(session.icg, session.patient),
    )
    return tuple(finding for finding in findings if finding)


def assemble(*parts: Segmenter | ContactModel | HeartSoundModel) -> Model:
    """A model that holds these parts, and names the inputs of each."""
    arrays = {key: array for part in parts for key, array in part.to_arrays().items()}
    return Model(METHOD, "+".join(part.inputs for part in parts), arrays)


def _with_all_screens(
    heart: Analysis, session: Session, rhythm: RhythmScreen | None, hearings: list[list[Hearing]]
) -> Analysis:
    """`hearings` matches `heart.takes`."""
    sites = [load_layout().find(name) for take in session.kept_takes for name in take.names]
    heart_sounds = lungs = None
    if any(site and site.region == "front" for site in sites):
        heart_sounds = Screen(heart.verdict, heart.score, heart.reasons)
    if any(site and site.hears_lungs for site in sites):
        pooled = [each for own in hearings for each in own]
        lungs = screen_lungs(pooled, shipped_lung_model())
    screens = Screens(heart_sounds, rhythm, lungs)
    verdict, reasons = one_verdict(screens)
    takes = tuple(starmap(with_lung_sounds, zip(heart.takes, hearings, strict=True)))
    whole = replace(heart, verdict=verdict, reasons=reasons, screens=screens, takes=takes)
    return not_normal(whole, unheard_sound(session))


def _parts(model: Model) -> tuple[Segmenter, ContactModel, HeartSoundModel]:
    try:
        return *networks_of(model), HeartSoundModel.of(model)
    except KeyError as missing:
        raise JacketError(
            f"The model is damaged: it lacks {missing}. Fit it again with `jacket train`."
        ) from None
