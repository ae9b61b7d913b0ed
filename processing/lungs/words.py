"""The lung screen's reasons, in a clinician's terms."""

from collections.abc import Collection, Sequence
from statistics import fmean

from jacket_config.layout import LUNG, ZONE_BOTTOMS, Side, Zone, load_layout
from processing.contact.remedies import joined
from processing.lungs.breathing import ASYMMETRY_DB
from processing.lungs.sites import Hearing
from processing.results import LungSoundKind

Area = tuple[Side, Zone]

SIDES: tuple[Side, ...] = ("left", "right")
KIND_NAMES: dict[LungSoundKind, str] = {"wheeze": "Wheezes", "crackles": "Crackles"}
THROUGHOUT = 5  # of the six areas
BREATH_HELD = "The breath was held in every take: record one with deep breaths"
FROM_THE_ROOM = (
    "A sound like wheezes or crackles reached every sensor: ask for quiet and record again. "
    "If the room was quiet, it is the patient's: refer"
)


def found(kind: LungSoundKind, hearings: Sequence[Hearing]) -> str:
    """As in `Wheezes throughout, louder on the right`."""
    where = places(_areas(hearings)) or "at a site of unknown position"
    levels_db = {
        side: fmean(own)
        for side in SIDES
        if (own := [e.loudness_db for e in hearings if side in (e.site.lung_area or ())])
    }
    if levels_db and max(levels_db.values()) - min(levels_db.values()) >= ASYMMETRY_DB:
        where += f", louder on the {max(levels_db, key=levels_db.__getitem__)}"
    return f"{KIND_NAMES[kind]} {where}"


def normal(
    heard: Sequence[Hearing], unheard: Sequence[Hearing], credible: Sequence[Hearing]
) -> tuple[str, ...]:
    """And what that does not cover."""
    doubtful = [each for each in credible if each.sounds and each.sounds.kinds]
    doubtful_sites = {each.site for each in doubtful if each.site.name != LUNG}
    clear = sum(each.site not in doubtful_sites and each not in doubtful for each in heard)
    reasons = [f"No wheezes or crackles at {clear} site{'s' * (clear != 1)}"]
    if doubtful:
        reasons[0] = reasons[0] if clear else "No wheezes or crackles for certain"
        reasons.append(
            f"A doubtful lung sound at {_names(doubtful)}: "
            "refer if the patient coughs, has a fever or is breathless"
        )
    if unheard:
        reasons.append(f"The breathing was not heard at {_names(unheard)}")
    every_area = {(side, zone) for side in SIDES for zone in ZONE_BOTTOMS}
    if (covered := _areas(heard)) and (uncovered := every_area - covered):
        where = "elsewhere" if len(uncovered) > len(covered) else places(uncovered)
        reasons.append(f"The lungs were not recorded {where}")
    return tuple(reasons)


def unconfirmed(hearing: Hearing) -> str:
    """For a sound that would refer, if it could be believed to come from the lungs."""
    if hearing.excess_with_room > max(hearing.excess) or hearing.contact.ambient:
        return FROM_THE_ROOM
    return (
        f"A sound like wheezes or crackles at {_names([hearing])}, but too little breathing: "
        "reseat it and record again. If it stays, refer"
    )


def unheard(missing: Sequence[Hearing], heard: Sequence[Hearing]) -> tuple[str, ...]:
    """A lung that is silent beside one that breathes may be the disease, and not the sensor."""
    remedies = [e.contact.remedy for e in missing if e.contact.remedy and not e.contact.no_breath]
    if areas := _areas(missing) - _areas(heard) if heard else None:
        first = (
            f"No breathing was heard {places(areas)}: reseat {_names(missing)} and record again. "
            "If it stays silent, refer"
        )
    else:
        mend = "mend the sensors" if len(remedies) == len(missing) else "ask for deep breaths"
        first = f"Too little breathing was heard: {mend} and record again"
    return first, *list(dict.fromkeys(remedies))[:3]


def places(areas: Collection[Area]) -> str:
    """As in `at both bases` or `throughout the left lung and at the right base`."""
    if len(areas) >= THROUGHOUT:
        return "throughout"
    whole = [side for side in SIDES if all((side, zone) in areas for zone in ZONE_BOTTOMS)]
    phrases = [f"throughout the {side} lung" for side in whole]
    for zone in ZONE_BOTTOMS:
        sides = [side for side in SIDES if (side, zone) in areas and side not in whole]
        preposition, name = ("at", "base") if zone == "base" else ("in", f"{zone} zone")
        if sides:
            which = f"both {name}s" if len(sides) == len(SIDES) else f"the {sides[0]} {name}"
            phrases.append(f"{preposition} {which}")
    return joined(phrases)


def _areas(hearings: Sequence[Hearing]) -> set[Area]:
    return {area for each in hearings if (area := each.site.lung_area)}


def _names(hearings: Sequence[Hearing]) -> str:
    sites = load_layout().lung_sites(each.site.name for each in hearings)
    return joined(["a site of unknown position" if s.name == LUNG else s.name for s in sites])
