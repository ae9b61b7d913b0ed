"""Whether the files of a folder are one patient's one visit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import combinations
from pathlib import Path

from jacket_config import JacketError
from storage.identity.file_name import FileName, compact, parse_name, plain
from storage.identity.words import PEOPLE, is_generic
from storage.patient import Patient
from storage.systems import in_local_zone, local_time

LONGEST_VISIT = timedelta(hours=12)
LONGEST_NAMELESS_VISIT = timedelta(minutes=30)  # after which the next patient may have come
LEAST_NUMBERED_SITES = 3
REMEDY = (
    "Give each file by itself, or a folder for each visit. If they are one patient's one visit, "
    "add --one-patient."
)


class SeveralPatientsError(JacketError):
    """Files that were given as one input are, or may well be, of several patients or visits."""


@dataclass(frozen=True)
class Clues:
    """What one file says about whose it is."""

    path: Path
    name: FileName
    patient: Patient = field(default_factory=Patient)
    started_at: datetime | None = None
    has_sound: bool = True

    @classmethod
    def in_name(cls, path: Path) -> "Clues":
        name = parse_name(path.stem)
        return cls(path, name, started_at=name.stamp.started_at)

    @property
    def is_named(self) -> bool:
        return self.name.names_somebody or any(identifiers(self.patient))

    @property
    def saved_at(self) -> datetime:
        """When it was recorded, or failing that, last written."""
        return in_local_zone(self.started_at or local_time(self.path.stat().st_mtime))


def identifiers(patient: Patient) -> tuple[str, str]:
    """The code and the name for comparing. A placeholder, such as `unknown`, is empty."""

    def words(text: str) -> list[str]:
        found = re.findall(r"[^\s\-_,./]+", text.casefold())
        return [] if all(map(is_generic, found)) else [plain(word) for word in found]

    return compact(words(patient.code)), " ".join(sorted(words(patient.name)))


def check_one_patient(folder: Path, files: Sequence[Clues]) -> None:
    """Raises SeveralPatientsError on any sign of a second patient or a second visit."""
    files = _without_site_numbers(files)
    for first, second in combinations(files, 2):
        if found := _other_patient(first, second, files) or _other_visit(first, second):
            raise SeveralPatientsError(
                f"{folder} holds {found}: see {first.path.name} and {second.path.name}. {REMEDY}"
            )


def is_doubtful(files: Sequence[Clues]) -> bool:
    """Whether nothing but their folder shows that files which pass that check belong together."""
    sounds = [each for each in _without_site_numbers(files) if each.has_sound]
    return not all(_surely_together(*pair) for pair in combinations(sounds, 2))


def may_join(first: Clues, second: Clues) -> bool:
    """By their names and times alone."""
    one, other = first.name, second.name
    is_repeat = (one.place, one.manner) == (other.place, other.manner)
    return (
        one.visit == other.visit
        and (bool(one.code) or not is_repeat)
        and abs(first.saved_at - second.saved_at) <= _longest_visit(first, second)
    )


def _surely_together(first: Clues, second: Clues) -> bool:
    return _share_identifier(first, second) or may_join(first, second)


def _share_identifier(first: Clues, second: Clues) -> bool:
    pairs = zip(identifiers(first.patient), identifiers(second.patient), strict=True)
    return any(one and one == other for one, other in pairs)


def _longest_visit(first: Clues, second: Clues) -> timedelta:
    return LONGEST_VISIT if first.is_named and second.is_named else LONGEST_NAMELESS_VISIT


def _other_patient(first: Clues, second: Clues, files: Sequence[Clues]) -> str | None:
    one, other = first.patient, second.patient
    (code, name), (other_code, other_name) = identifiers(one), identifiers(other)
    ages = [each.age_years for each in (one, other) if each.age_years is not None]
    if code and other_code and code != other_code:
        return f"2 subjects, {one.code} and {other.code}"
    if name and other_name and name != other_name:
        return "2 subjects with different names"
    if one.sex and other.sex and one.sex != other.sex:
        return "2 subjects of different sex"
    if ages and max(ages) - min(ages) > 1:
        return "2 subjects of different age"
    if _share_identifier(first, second):
        return None
    if _contradicts(first, second) or _contradicts(second, first):
        labels = (each.patient.code or each.name.label or "another" for each in (first, second))
        return f"what may be 2 subjects, {' and '.join(labels)}"
    counts_people = set(first.name.who) <= PEOPLE and first.name.who and first.name.place
    if counts_people and first.name.count != second.name.count and all(f.name.count for f in files):
        return "what may be 2 subjects, each with a number"
    return None


def _contradicts(named: Clues, other: Clues) -> bool:
    """Whether one file's name gives somebody else than the other file's name or header."""
    who = compact(named.name.who)
    code, name = identifiers(other.patient)
    is_its_name = set(map(plain, named.name.who)) & set(name.split())
    if not who or who == code or is_its_name or who == compact(other.name.who):
        return False
    # A device names its files as it likes, so beside a header only like is compared with like.
    if named.name.code:
        return bool(code or other.name.who)
    if any(identifiers(named.patient)):
        return False
    return bool(other.name.who and not code) or bool(name and named.name.names_somebody)


def _other_visit(first: Clues, second: Clues) -> str | None:
    days = {each.name.stamp.digits for each in (first, second)} - {""}
    if first.started_at and second.started_at:
        is_other = abs(first.saved_at - second.saved_at) > _longest_visit(first, second)
    else:
        days |= {f"{each.started_at:%Y%m%d}" for each in (first, second) if each.started_at}
        is_other = len(days) > 1
    return "what may be 2 visits, recorded at different times" if is_other else None


def _without_site_numbers(files: Sequence[Clues]) -> Sequence[Clues]:
    """`1_aortic`, `2_pulmonary` and `3_mitral` number the sites, and not the patients."""
    sited = [each.name for each in files if each.name.place]
    numbers = [[int(w) for w in (*n.who, *n.count) if w.isdecimal() and len(w) < 3] for n in sited]
    in_order = [[number] for number in range(1, len(sited) + 1)]
    if (
        len({name.place for name in sited}) < max(len(sited), LEAST_NUMBERED_SITES)
        or sorted(numbers) != in_order
        or any(PEOPLE & set(name.who) for name in sited if not name.count)
    ):
        return files

    def unnumbered(words: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(word for word in words if not (word.isdecimal() and len(word) < 3))

    return [
        replace(each, name=replace(name, who=unnumbered(name.who), count=unnumbered(name.count)))
        for each in files
        for name in [each.name]
    ]
