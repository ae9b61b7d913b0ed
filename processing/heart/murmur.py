"""A murmur in a clinician's terms, read from the site's mean cycle.

Its phase is the one that stands higher over the quiet level, and its timing and shape come from
that phase's thirds. The shape is no better than a guess, so only the JSON and the CSV have it.

The limits were set by trial on the design folds. They choose the words, and AUDIBLE_DB also
decides whether a high score counts as a murmur that rules out `normal`.
"""

import numpy as np

from processing.heart.profile import BAND_HZ, DIASTOLE, SYSTOLE, Levels, Profile
from processing.results import Murmur, MurmurPhase, MurmurShape, MurmurTiming

MURMUR_BANDS = BAND_HZ > 50
LOUDEST_BANDS = 3
# A normal S1 and S2 reach this far into the first and last slice between them
SOUND_TAILS_DB = np.array([5.0, 1.0, 0.0, 0.0, 0.0, 3.0])
AUDIBLE_DB = 1.0
SECOND_MURMUR_DB = 6.0
FADED = 0.55  # of the murmur's peak level
SLOPING = 0.5
DIAMOND_SWELL_DB = 3.0  # of the middle third over both others
MID_SWELL_DB = 4.5


def describe_murmur(profile: Profile) -> Murmur | None:
    """None when nothing stands out between the sounds, although the model heard something."""
    courses = _courses_db(profile)
    strengths = {phase: _strength_db(course) for phase, course in courses.items()}
    phase = max(strengths, key=lambda phase: strengths[phase])
    if strengths[phase] < AUDIBLE_DB:
        return None
    thirds = courses[phase].reshape(3, -1).mean(axis=1)
    in_both_phases = min(strengths.values()) > SECOND_MURMUR_DB
    early, mid, late = thirds / thirds.max()
    swell_db = thirds[1] - max(thirds[0], thirds[2])
    timing = "mid" if swell_db > MID_SWELL_DB else _timing(early, mid, late)
    shape = "diamond" if swell_db > DIAMOND_SWELL_DB else _shape(early, late)
    return Murmur(phase, timing, shape, in_both_phases)


def murmur_level_db(profile: Profile) -> float:
    """How far the murmur stands above the quiet phase: its loudness, whatever the gain."""
    return max(map(_strength_db, _courses_db(profile).values()))


def _courses_db(profile: Profile) -> dict[MurmurPhase, Levels]:
    def course(slices: slice) -> Levels:
        levels = profile.mean_db[slices][:, MURMUR_BANDS]
        loudest = np.argsort(levels[1:-1].mean(axis=0))[-LOUDEST_BANDS:]
        above_db: Levels = np.maximum(levels[:, loudest].mean(axis=1) - SOUND_TAILS_DB, 0)
        return above_db

    return {"systolic": course(SYSTOLE), "diastolic": course(DIASTOLE)}


def _strength_db(course_db: Levels) -> float:
    return float(np.sort(course_db)[len(course_db) // 3 : -1].mean())


def _timing(early: float, mid: float, late: float) -> MurmurTiming:
    if min(early, mid, late) > FADED:
        return "holo"
    if early > max(FADED, late):
        return "early"
    return "late" if late > FADED else "mid"


def _shape(early: float, late: float) -> MurmurShape:
    if late < SLOPING * early:
        return "decrescendo"
    return "crescendo" if early < SLOPING * late else "plateau"
