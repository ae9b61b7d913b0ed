"""The reasons of the heart-sound screen, in a clinician's terms."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from jacket_config.layout import PCG, load_layout
from processing.contact.coverage import Coverage
from processing.contact.remedies import TOO_LOUD, joined
from processing.heart.extra_sounds import S3_ABNORMAL_FROM_YEARS
from processing.results import ExtraSound, Murmur, TakeAnalysis

SOUND_NAMES: dict[ExtraSound, str] = {
    "ejection_sound": "Ejection sound",
    "click": "Systolic click",
    "opening_snap": "Opening snap",
    "s3": "Third heart sound (S3)",
    "s4": "Fourth heart sound (S4)",
}
USUAL = {
    "s3": f"usual in the young, but refer from the age of {S3_ABNORMAL_FROM_YEARS}",
    "s4": "common with age and with high blood pressure",
}
TOO_NOISY = "Too few beats stand clear of the noise: quieten the room and keep the patient still"
MASKED = "Noise may be hiding a soft murmur: record it again in a quieter room"
LINGERING = "Sound lingers after S2: a soft diastolic murmur, or an opening snap"


def referral(murmurs: Sequence[tuple[str, Murmur]], abnormal: Iterable[str]) -> tuple[str, ...]:
    """`murmurs` are by site, the loudest first. Each phase of the cycle gets one line."""
    if not murmurs:
        return (f"Abnormal heart sounds with no distinct murmur, at {_listed(abnormal)}",)
    reasons = []
    for phase in dict.fromkeys(murmur.phase for _, murmur in murmurs):
        (site, murmur), *others = (each for each in murmurs if each[1].phase == phase)
        reasons.append(_described(murmur, site, {other for other, _ in others} - {site}))
    site, murmur = murmurs[0]
    if len(reasons) == 1 and murmur.in_both_phases:
        other = "diastolic" if murmur.phase == "systolic" else "systolic"
        reasons.append(f"A fainter {other} murmur too, at {_listed([site])}")
    return tuple(reasons)


def extra_sounds(sites: Mapping[ExtraSound, Iterable[str]]) -> tuple[str, ...]:
    return tuple(f"{SOUND_NAMES[sound]} at {_listed(at)}" for sound, at in sites.items())


def usual_sounds(sites: Mapping[ExtraSound, Iterable[str]]) -> tuple[str, ...]:
    """For those that do not refer."""
    lines = zip(extra_sounds(sites), sites, strict=True)
    return tuple(f"{line}: {USUAL[sound]}" for line, sound in lines)


def suspicion(sites: Iterable[str], remedies: Iterable[str | None]) -> tuple[str, ...]:
    """For a plain murmur that cannot refer: in only some of the takes, or at a site that clips."""
    again = f"Possible murmur at {_listed(sites)}: record it again"
    return (again, *dict.fromkeys(filter(None, remedies)))


def doubt(faint: Collection[str]) -> tuple[str, ...]:
    return (f"A doubtful murmur at {_listed(faint)}, too faint to refer",) if faint else ()


def covered(coverage: Coverage, faint: Collection[str]) -> tuple[str, ...]:
    """What a `normal` does and does not cover."""
    murmur = "clear murmur" if faint else "murmur"
    valves = {site.name: site.valve for site in load_layout().sites if site.valve}
    reached = coverage.heard | set(coverage.stand_ins)
    areas = [valve for name, valve in valves.items() if name in reached]
    if not areas:
        front = [name for name in coverage.needed if name in coverage.heard]
        return (f"No {murmur} heard at {_listed(front)}", "No valve area is known to be covered")
    where = f"the {joined(areas)} area{'s' * (len(areas) > 1)}"
    if len(areas) == len(valves) > 1:
        where = f"any of the {len(areas)} valve areas"
    reasons = [f"No {murmur} heard in {where}"]
    reasons += [
        f"{other} stood in for {_listed([name])}" for name, other in coverage.stand_ins.items()
    ]
    if uncovered := [name for name in valves if name not in reached]:
        reasons.append(f"Not covered: {_listed(uncovered)}")
    return tuple(reasons)


def unheard(coverage: Coverage, takes: Sequence[TakeAnalysis]) -> tuple[str, ...]:
    """What to repeat, and what to mend first."""
    if coverage.wrong:
        return _remedies(coverage, coverage.wrong)
    if coverage.too_loud:
        return (TOO_LOUD, *_remedies(coverage, coverage.unheard))
    missing = coverage.uncovered or coverage.unheard
    if not missing:
        return ()
    again = "the recording" if set(missing) == {PCG} else _listed(missing)
    untimed = [each.timing.reason for each in takes if each.timing.reason]
    return (
        f"Too little could be heard clearly: repeat {again}",
        *(_remedies(coverage, missing) or dict.fromkeys(untimed or [TOO_NOISY])),
    )


def _remedies(coverage: Coverage, names: Collection[str]) -> tuple[str, ...]:
    """The last of each site."""
    contacts = ((each.name, each.contact) for each in coverage.channels if each.name in names)
    last = {name: contact.remedy for name, contact in contacts if contact.remedy}
    return tuple(dict.fromkeys(last.values()))


def _described(murmur: Murmur, loudest: str, others: set[str]) -> str:
    words = f"{murmur.phase.capitalize()} murmur ({murmur.when})"
    if loudest != PCG:
        words += f", loudest at {_listed([loudest])}"
    return f"{words}; also heard at {_listed(others)}" if others else words


def _listed(names: Iterable[str]) -> str:
    """In the layout's order, each with its valve area."""
    labels = {
        site.name: f"{site.name} ({site.valve})" if site.valve else site.name
        for site in load_layout().sites
    }
    labels[PCG] = "a site of unknown position"
    wanted = set(names)
    return joined([label for name, label in labels.items() if name in wanted])
