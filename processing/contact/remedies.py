"""Contact in an operator's words: what is wrong, what to do, and whether the take will serve."""

from collections.abc import Mapping

from jacket_config.layout import ECG, PCG, load_layout
from processing.results import Cause, Contact

LOUD_ROOM = "The room is too loud: ask for quiet, and check that the jacket is on"
STETHOSCOPE: dict[Cause, str] = {
    "silent": "{name} is silent: check its plug and cable",
    "off_body": "{name} is off the skin: seat it flat and {tighten}",
    "friction": "{name} is rubbing: {tighten}",
    "clipping": "{name} is overloaded: turn its input level down",
    "hum": "{name} picks up mains hum: keep its cable away from power leads",
    "noise": "{name} is drowned by noise: ask for quiet and {tighten}",
    "duplicate": "{name} repeats {original}: give each its own input with `jacket setup`",
    "gaps": "{name} keeps dropping out: push its USB plug home, or try another port",
}
ELECTRODES: dict[Cause, str] = STETHOSCOPE | {
    "silent": "ECG is flat: clip the leads on, and check its plug",
    "off_body": "ECG shows no heartbeat: a lead is off, so press the electrodes on",
    "hum": "ECG picks up mains hum: press the electrodes on, or unplug the charger",
    "noise": "ECG is disturbed by movement: ask the patient to lie still and relax",
}


def remedy(name: str, cause: Cause, original: str | None = None) -> str:
    strap = load_layout().site(name).strap
    tighten = f"tighten the {strap} strap" if strap else "hold it still"
    wording = ELECTRODES if name == ECG else STETHOSCOPE
    return wording[cause].format(name=name, tighten=tighten, original=original)


def worst_remedy(contacts: Mapping[str, Contact]) -> str | None:
    """The one thing to mend first: the room, then valve sites, the ECG, the front, the rest."""

    def urgency(name: str) -> tuple[bool, ...]:
        site = layout.site(name)
        room = contacts[name].remedy == LOUD_ROOM
        return room, site.valve is not None, name == ECG, site.region == "front"

    layout = load_layout()
    poor = [name for name, contact in contacts.items() if contact.state == "poor"]
    return contacts[max(poor, key=urgency)].remedy if poor else None


def enough_sites(contacts: Mapping[str, Contact]) -> tuple[bool, str]:
    """Whether most of the sites that screening rests on are good, and their count in words."""
    layout = load_layout()
    sites = {name: site for name in contacts if (site := layout.find(name))}
    valves = [name for name, site in sites.items() if site.valve or name == PCG]
    front = [name for name, site in sites.items() if site.region == "front"]
    needed = valves or front or [name for name in sites if name == ECG]
    if not needed:
        return False, "no sensor is on the front of the chest"
    good = sum(contacts[name].state == "good" for name in needed)
    if len(needed) == 1:
        return bool(good), f"{needed[0]} is {'good' if good else 'not good'}"
    kind, verb = "valve" if valves else "front", "is" if good == 1 else "are"
    return 2 * good > len(needed), f"{good} of {len(needed)} {kind} sites {verb} good"


def advise(contacts: Mapping[str, Contact]) -> tuple[bool, str]:
    """After a take: whether it can be used, and that in a sentence with what to mend first."""
    usable, count = enough_sites(contacts)
    sentences = [f"{'Keep' if usable else 'Repeat'} this take: {count}", worst_remedy(contacts)]
    return usable, " ".join(f"{sentence}." for sentence in sentences if sentence)
