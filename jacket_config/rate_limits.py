"""The heart rates beyond which a patient is referred, however little is known of them."""

import math
from dataclasses import dataclass, replace
from functools import cache

from jacket_config.errors import JacketError
from jacket_config.folders import shipped_file
from jacket_config.rules import RULES_FILE, RateRule, RateRules, load_rate_rules
from jacket_config.sex import SEXES

Bounds = tuple[float, float]

# Or an adult at 200 bpm would pass, for no better reason than that an infant could.
UNKNOWN_AGE = (1.0, math.inf, "an unknown age")
AGE_GROUPS = {  # from, up to but not including, and the wording; all but the last are CirCor's
    "neonate": (0.0, 28 / 365, "a newborn"),
    "infant": (28 / 365, 1.0, "an infant"),
    "child": (1.0, 12.0, "a child"),
    "adolescent": (12.0, 19.0, "an adolescent"),
    "young adult": (19.0, 22.0, "a young adult"),
    "adult": (18.0, math.inf, "an adult"),
}


@dataclass(frozen=True)
class SafeRange:
    """Both ranges include their ends. They differ only if several rules could be this patient's.

    Attributes:
        widest_bpm: Outside it the rate is dangerous, whoever this patient is.
        narrowest_bpm: Inside it the rate is safe, whoever this patient is. With no age it
            starts at a small child's limit, so an adult's ordinary rate can lie below it.
        wording: Whom it is for, as in `an adult at rest` or `an unknown age`.
        caveat: Empty, or why the clinic's table could not be used.
    """

    widest_bpm: Bounds
    narrowest_bpm: Bounds
    wording: str
    caveat: str = ""


def safe_range(
    age_years: float | None, age_group: str, sex: str | None, activity: str
) -> SafeRange:
    """By the clinic's table, with the shipped one wherever that is silent. It never fails.

    An unknown age stands for every age of `age_group`, or else for all beyond infancy. An unknown
    sex stands for each.
    """
    try:
        return _span(load_rate_rules(), age_years, age_group, sex, activity)
    except JacketError as error:  # a slip in the table must not let a dangerous rate pass
        shipped = _span(_shipped(), age_years, age_group, sex, activity)
        return replace(shipped, caveat=f"The shipped limits were used. {error}")


@cache
def _shipped() -> RateRules:
    return load_rate_rules(shipped_file(RULES_FILE))


def _span(
    own: RateRules, age_years: float | None, age_group: str, sex: str | None, activity: str
) -> SafeRange:
    tables = (own, _shipped())
    youngest, too_old, group = AGE_GROUPS.get(" ".join(age_group.casefold().split()), UNKNOWN_AGE)
    if age_years is not None and 0 <= age_years < math.inf:
        ages, group = {age_years}, "this age"
    else:  # the limits change only where a row begins or ends
        rules = [rule for table in tables for rule in table.rules]
        edges = {age for rule in rules for age in (rule.age_from_years, rule.age_to_years)}
        ages = {youngest, *(age for age in edges if youngest < age < too_old)}
    people = [(age, each) for age in ages for each in ([sex] if sex else set(SEXES.values()))]

    def rules_for(person: tuple[float, str], doing: str) -> list[RateRule]:
        return [rule for table in tables if (rule := table.find(*person, doing))]

    # An athlete of unknown age is no infant: the table has athletes only from some age on.
    people = [person for person in people if rules_for(person, activity)] or people
    lows, highs, wordings = zip(
        *(_limits(rules_for(person, activity) + rules_for(person, "rest")) for person in people),
        strict=True,
    )
    wording = wordings[0] if len(set(wordings)) == 1 else group
    return SafeRange((min(lows), max(highs)), (max(lows), min(highs)), wording)


def _limits(rules: list[RateRule]) -> tuple[float, float, str]:
    """Each from the first rule that gives it, but none inside the normal range of the very first.

    The order is the clinic's rule for the activity, the shipped one, and then the same for rest.
    The last gives both limits at every age.
    """
    below_bpm = next(rule.refer_below_bpm for rule in rules if rule.refer_below_bpm is not None)
    above_bpm = next(rule.refer_above_bpm for rule in rules if rule.refer_above_bpm is not None)
    wording = next(rule.wording for rule in rules if rule.limits_bpm != (None, None))
    return min(below_bpm, rules[0].low_bpm), max(above_bpm, rules[0].high_bpm), wording
