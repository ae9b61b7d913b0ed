"""A soft mitral stenosis, which no one site shows: all over the chest, sound lingers after S2.

A healthy heart is quieter 0.1 s after S2 than in systole. A snap or the start of a rumble turns
that round, by a decibel or two. The times were chosen on BMD-HS. The limit is what 99% of CirCor's
healthy children in the design folds stay under.
"""

from collections.abc import Iterable
from statistics import fmean

from processing.dsp.statistics import median
from processing.heart.course import HIGH, MID, Course, between

AFTER_S2_MS = between(80, 130)
AFTER_S1_MS = between(100, 140)  # where a stethoscope that rings would show it too
BEFORE_S2_MS = between(-100, -60)
SHORTEST_DIASTOLE_MS = 200
LOUDEST_S2_DB = 30  # over the quiet: any louder, and its own fading is what lingers
LEAST_CYCLES = 8
LEAST_SITES = 3
LINGERING_DB = 0.4


def after_s2_db(course: Course) -> float | None:
    """Early diastole over the louder end of systole. None if the site cannot show so little."""
    if course.diastole_ms < SHORTEST_DIASTOLE_MS or len(course.s2_peaks) < LEAST_CYCLES:
        return None
    peak, after, *systole = (
        float(median(levels_db, axis=0)[:, [MID, HIGH]].mean())
        for levels_db in (
            course.from_s2(between(0, 0)),
            course.from_s2(AFTER_S2_MS),
            course.from_s1(AFTER_S1_MS),
            course.from_s2(BEFORE_S2_MS),
        )
    )
    return after - max(systole) if peak <= LOUDEST_S2_DB else None


def lingers_after_s2(sites: Iterable[tuple[str, float | None]]) -> bool:
    """From each site's name and `after_s2_db`, in every take."""
    known = [(name, level_db) for name, level_db in sites if level_db is not None]
    if len({name for name, _ in known}) < LEAST_SITES:
        return False
    return fmean(level_db for _, level_db in known) >= LINGERING_DB
