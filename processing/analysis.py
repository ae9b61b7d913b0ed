"""Our own method, from a session to its result."""

from dataclasses import replace

from jacket_config import JacketError
from processing.contact import ContactModel
from processing.contact.model import FEATURES as CONTACT_FEATURES
from processing.contact.model import networks_of, shipped_networks
from processing.cycle_profile import Profile
from processing.examination import DISTORTED, Examination, examine
from processing.features import model_inputs, screening_features, thesis_features
from processing.findings import measure_findings
from processing.model_file import Model, within
from processing.murmur import describe_murmur, murmur_level_db
from processing.network import Network
from processing.results import Analysis, TakeAnalysis
from processing.screening import Evidence, Screen
from processing.verdict import Reading, decide
from storage import Session

METHOD = "jacket"
FEATURES = f"states-1+{CONTACT_FEATURES}+screen-1"  # change it whenever a network's inputs do


def check(session: Session) -> tuple[TakeAnalysis, ...]:
    """Contact and cycles of each kept take, with no screening."""
    return tuple(examine(take, *shipped_networks()).result() for take in session.kept_takes)


def analyze(session: Session, model: Model) -> Analysis:
    segmenter, contact_model, screen = _parts(model)
    takes: list[TakeAnalysis] = []
    readings: list[Reading] = []
    for take in session.kept_takes:
        result, its_readings = _screen_take(examine(take, segmenter, contact_model), screen)
        takes.append(result)
        readings += its_readings
    verdict, score, reasons = decide(readings, takes, screen)
    findings = measure_findings(session, takes)
    return Analysis(
        verdict, score, reasons, tuple(takes), findings, METHOD, model.name, screen.threshold
    )


def _parts(model: Model) -> tuple[Network, ContactModel, Screen]:
    try:
        return *networks_of(model), Screen.from_arrays(within("screen", model.arrays))
    except KeyError as missing:
        raise JacketError(
            f"The model is damaged: it lacks {missing}. Fit it again with `jacket train`."
        ) from None


def _screen_take(examination: Examination, screen: Screen) -> tuple[TakeAnalysis, list[Reading]]:
    result = examination.result()
    channels = {channel.name: channel for channel in result.channels}
    readings = []
    for name, bounds_s in examination.bounds_s.items():
        profile = Profile.of(examination.signals.sounds[name].power, bounds_s)
        features = screening_features(profile)
        evidence = Evidence(name, screen.log_odds(model_inputs(features)), len(bounds_s))
        score, contact = screen.score(evidence.log_odds), examination.contacts[name]
        abnormal = score >= screen.threshold and contact.cause in (None, *DISTORTED)
        murmur = describe_murmur(profile) if abnormal else None
        likeness, level_db = examination.likeness[name], murmur_level_db(profile)
        readings.append(Reading(evidence, score, contact, likeness, murmur, level_db))
        features = thesis_features(profile) | features
        channels[name] = replace(channels[name], score=score, murmur=murmur, features=features)
    return replace(result, channels=tuple(channels.values())), readings
