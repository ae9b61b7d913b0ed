"""What a file's name says: who, where on the chest, when, and which repeat."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import groupby

from jacket_config import load_layout
from jacket_config.layout import LUNG, PCG
from storage.identity.lung_names import lung_site, lung_subject
from storage.identity.stamp import Stamp, split_stamp
from storage.identity.words import (
    BELL,
    MANNERS,
    PEOPLE,
    PLACE,
    RECORDINGS,
    TOPICS,
    VISITS,
    is_generic,
)

MAX_REPEAT = 9
_PIECES = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")


@dataclass(frozen=True)
class FileName:
    """Words are in lower case. Of `Ann Lee_sit_AV_quiet_2`, each field has the part shown."""

    who: tuple[str, ...] = ()  # ann lee
    manner: tuple[str, ...] = ()  # sit
    place: str | None = None  # 2R
    remarks: tuple[str, ...] = ()  # quiet
    count: tuple[str, ...] = ()  # 2, and recorders' words such as `rec`
    stamp: Stamp = field(default_factory=Stamp)
    label: str = ""  # Ann Lee
    without_site: str = ""  # Ann_Lee_quiet_2

    @property
    def code(self) -> str | None:
        """`who` if it holds a patient's number, as `P17` does, and not one that is soon reused."""
        is_bare = not (self.place or self.stamp.digits)  # as a recorder's own DVR001 is
        for before, word in zip(("", *self.who), self.who, strict=False):
            match = re.fullmatch(r"([^\W\d]{0,3})(\d+)[^\W\d]?", word)
            if not match or (is_bare and match[2].startswith("0") and before not in PEOPLE):
                continue
            has_prefix = match[1] or (0 < len(before) <= 3 and not is_generic(before))
            is_long = len(match[2]) >= 3 and not re.fullmatch(r"(19|20)\d\d", word)
            if has_prefix or (is_long and (self.place or before in ("", *PEOPLE))):
                return compact(self.who)
        return None

    @property
    def names_somebody(self) -> bool:
        return not all(is_generic(word) or word.isdecimal() for word in self.who) or bool(self.code)

    @property
    def visit(self) -> tuple[object, ...]:
        """What the files of one visit share. Without a code, a count may be of patients."""
        unsure = () if self.code else (self.count, self.stamp.clock)
        return self.who, self.remarks, self.stamp.digits, *unsure


def parse_name(stem: str) -> FileName:
    return _parse_once(stem, id(load_layout()))  # a layout, once read, is kept for good


@lru_cache(maxsize=50_000)  # the inbox asks every second
def _parse_once(stem: str, _layout_id: int) -> FileName:
    if person := lung_subject(stem):
        return FileName((f"p{person}",), place=lung_site(stem), label=person, without_site=person)
    stem = unicodedata.normalize("NFKC", stem)
    name = _parse(*split_stamp(stem))
    return name if name.names_somebody else _parse(*split_stamp(stem, bare_time=False))


def _parse(rest: str, stamp: Stamp) -> FileName:
    typed = [piece for word in re.findall(r"[^\W_]+", rest) for piece in _pieces(word)]
    words = [word.casefold() for word in typed]
    places = [_place(word) for word in words]
    site_at = max((index for index, place in enumerate(places) if place), default=None)
    roles = list(_roles(words, places, site_at))

    def having(role: str, among: Sequence[str] = words) -> tuple[str, ...]:
        return tuple(word for word, its in zip(among, roles, strict=True) if its == role)

    place = None if site_at is None else places[site_at]
    who, label = having("who"), " ".join(having("who", typed))
    name = FileName(who, having("manner"), place, having("remark"), having("count"), stamp, label)
    shared = ("who", "remark") if name.code else ("who", "remark", "count")
    parts = [word for word, role in zip(typed, roles, strict=True) if role in shared]
    return replace(name, without_site="_".join(filter(None, [*parts, stamp.digits])))


def plain(text: str) -> str:
    """A code or a name without what typing varies: case, accents, spaces and punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(each for each in letters if each.isalnum() or each > "\u036f")


def compact(words: Iterable[str]) -> str:
    """Their `plain` forms as one, so that `P-17` is `P17`, though `1-23` is not `12-3`."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(map(plain, words)))


def _roles(
    words: Sequence[str], places: Sequence[str | None], site_at: int | None
) -> Iterator[str]:
    is_named = False
    for index, word in enumerate(words):
        before = words[index - 1] if index else ""
        is_past_site = site_at is not None and index > site_at
        if site_at is not None and _is_same_place(places[index], places[site_at]):
            yield "place"
        elif word in MANNERS or (word == BELL and is_past_site):
            yield "manner"
        elif word in RECORDINGS or (word.isdecimal() and _counts_recordings(before, word, site_at)):
            yield "remark" if before in VISITS and word.isdecimal() else "count"
        elif word.isdecimal():
            is_small = int(word) <= MAX_REPEAT and len(word) <= 2
            is_last = site_at is None and is_named and len(before) > 1
            is_repeat = is_small and before not in PEOPLE and (is_past_site or is_last)
            yield "count" if is_repeat else "who"
        elif (
            len(word) == 1 and site_at is None and before not in PEOPLE and index == len(words) - 1
        ):
            yield "count"
        elif is_past_site and is_named and word.isalpha():
            yield "remark"
        else:
            yield "who"
            is_named = is_named or (not is_generic(word) and not is_past_site)
        is_named = is_named or (word.isdecimal() and len(word) >= 3 and before not in RECORDINGS)


def _counts_recordings(before: str, number: str, site_at: int | None) -> bool:
    """`REC_0017` is a recorder's 17th file, but `rec_17_AV` is more likely patient 17's."""
    is_small = int(number) <= MAX_REPEAT
    return before in RECORDINGS and (is_small or (site_at is None and before not in TOPICS))


def _pieces(word: str) -> list[str]:
    """`rec001` and `P17AV` are two words each, but `P17` and `McKay` one."""
    if _is_known(word):
        return [word]
    runs = groupby(_PIECES.findall(word), _is_known)
    return [word for known, run in runs for word in (run if known else ["".join(run)])]


def _is_known(word: str) -> bool:
    folded = word.casefold()
    return bool(_place(folded)) or any(folded in each for each in (PEOPLE, RECORDINGS, MANNERS))


def _place(word: str) -> str | None:
    site = load_layout().find(word)
    if site and site.name not in (PCG, LUNG):
        return site.name
    return word if PLACE.fullmatch(word) else None


def _is_same_place(place: str | None, last: str | None) -> bool:
    """As in `2R_aortic`. Another site's name may be the patient's initials."""
    return place is not None and (place == last or place.islower() or str(last).islower())
