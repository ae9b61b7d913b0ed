"""What `jacket attach` checks before it changes a session."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from jacket_cli import answers
from jacket_config import JacketError
from jacket_config.errors import suggestion
from jacket_config.rules import MAX_AGE_YEARS, load_rate_rules
from jacket_config.sex import SEXES
from jacket_config.table import Row, read_table
from jacket_config.units import without_unit
from jacket_report.verdict_words import change_of_verdict
from processing.heart.icg import READINGS, check_reading, icg_finding, reading_name
from storage import Patient, Session, Take, read_input
from storage.session_file import SESSION_SUFFIXES
from storage.session_writer import update_session

DECIMAL = re.compile(r"[0-9]+([.,][0-9]*)?|[.,][0-9]+")


def attach(
    path: Path,
    ecg: Path | None,
    readings: Mapping[str, float],
    details: Mapping[str, Any],
    force: bool,
    answer_fields: Mapping[str, Any] | None = None,
    withdraw: bool = False,
) -> list[str]:
    """Changes everything or nothing, and returns what it did in words."""
    session = read_input(path)
    if path.suffix.casefold() not in SESSION_SUFFIXES:
        raise JacketError(f"{path} is not a session. Make one from it with `jacket import`.")
    twelve_lead = _read_twelve_lead(ecg, session.patient, force) if ecg else None
    taken = _already_there(session, twelve_lead, readings, details)
    taken += answers.replaced(session.answer, answer_fields or {})
    if taken and not force:
        raise JacketError(f"{path} already has {', '.join(taken)}. Add --force to replace it.")
    patient, icg = replace(session.patient, **details), {**session.icg, **readings}
    amended = replace(session, patient=patient, twelve_lead=twelve_lead or session.twelve_lead)
    is_outdated = session.verdict and (twelve_lead or patient.bearing != session.patient.bearing)
    if is_outdated or (answer_fields and not session.verdict):
        amended = answers.screened(amended)
    answer = answers.amended(amended, answer_fields) if answer_fields else None
    update_session(
        path,
        patient=patient if details else None,
        twelve_lead=twelve_lead,
        icg=icg if readings else None,
        screenings=None if amended.screenings == session.screenings else amended.screenings,
        answer=False if withdraw else answer,
    )
    lines = [f"Patient: {patient.summary or 'no details'}; {patient.activity}."] if details else []
    if twelve_lead:
        lines.append(
            f"{len(twelve_lead.names)} ECG leads of {twelve_lead.duration_s:.3g} s are attached."
        )
    if (readings or details) and (finding := icg_finding(icg, patient)):
        lines.append(finding.text)
    if change := change_of_verdict(session.verdict, amended.verdict):
        lines.append(f"Screened again: {amended.verdict}. {change}")
    if answer or withdraw:
        lines += answers.receipt(amended, answer)
    return lines


def patient_details(
    age: str | None, sex: str | None, height: str | None, weight: str | None, activity: str | None
) -> dict[str, Any]:
    """The fields of `Patient` that were given."""
    numbers = {
        "age_years": (age, "The age", "years", 0, MAX_AGE_YEARS),
        "height_cm": (height, "The height", "cm", 20, 260),
        "weight_kg": (weight, "The weight", "kg", 0.3, 500),
    }
    details: dict[str, Any] = {}
    for field, (typed, what, unit, low, high) in numbers.items():
        if typed is not None:
            details[field] = _number(what, typed, unit)
            if not low <= details[field] <= high:
                raise JacketError(f"{what} cannot be {typed} {unit}. Give {low} to {high} {unit}.")
    if sex is not None:
        details["sex"] = SEXES[_choice("sex", sex, list(SEXES))]
    if activity is not None:
        details["activity"] = _choice("activity", activity, load_rate_rules().activities)
    return details


def typed_readings(pairs: Sequence[str]) -> dict[str, float]:
    readings: dict[str, float] = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise JacketError(
                f"{pair!r} is not a reading. Write its name and value, as in VET=300."
            )
        key = reading_name(name)
        _add_reading(readings, key, _number(name, value, READINGS[key].unit))
    return readings


def table_readings(path: Path) -> dict[str, float]:
    """A row with no value is a reading that was not taken."""
    readings: dict[str, float] = {}
    for row in read_table(path, "reading", "value", aliases={"reading": ["name", "parameter"]}):
        if row["value"]:
            with _in_row(row):
                key = reading_name(row["reading"])
            value = row.number("value", READINGS[key].unit)
            assert value is not None
            with _in_row(row):
                _add_reading(readings, key, value)
    if not readings:
        raise JacketError(f"{path} has no readings. Add rows such as: VET,300")
    return readings


@contextmanager
def _in_row(row: Row) -> Iterator[None]:
    try:
        yield
    except JacketError as error:
        raise row.error(str(error)) from None


def _add_reading(readings: dict[str, float], name: str, value: float) -> None:
    check_reading(name, value)
    if readings.setdefault(name, value) != value:
        raise JacketError(f"{READINGS[name].short} is given two different values. Keep one.")


def _number(what: str, typed: str, unit: str) -> float:
    if not DECIMAL.fullmatch(number := without_unit(typed, unit)):
        raise JacketError(f"{what} is {typed!r}. Write a plain number in {unit}, as in 12.5.")
    return float(number.replace(",", "."))


def _choice(what: str, typed: str, choices: Sequence[str]) -> str:
    if typed.strip().casefold() not in choices:
        raise JacketError(f"There is no {what} named {typed!r}. {suggestion(typed, choices)}")
    return typed.strip().casefold()


def _read_twelve_lead(path: Path, patient: Patient, force: bool) -> Take:
    ecg = read_input(path)
    if ecg.twelve_lead is None:
        raise JacketError(
            f"{path} is not a 12-lead ECG. Give a file with at least six signals labelled as "
            "standard leads: I, II, III, aVR, aVL, aVF, V1 to V6."
        )
    codes = patient.code, ecg.patient.code
    if all(codes) and codes[0].casefold() != codes[1].casefold() and not force:
        raise JacketError(
            f"{path} is the ECG of {codes[1]!r}, and the session is of {codes[0]!r}. "
            "If they are one person, add --force."
        )
    return ecg.twelve_lead


def _already_there(
    session: Session,
    twelve_lead: Take | None,
    readings: Mapping[str, float],
    details: Mapping[str, Any],
) -> list[str]:
    taken = ["a 12-lead ECG"] if twelve_lead and session.twelve_lead else []
    for name, value in readings.items():
        if session.icg.get(name, value) != value:
            taken.append(f"{READINGS[name].short} {session.icg[name]:g}")
    for field, value in details.items():
        if (old := getattr(session.patient, field)) not in (value, getattr(Patient(), field)):
            taken.append(f"the {field.partition('_')[0]} {old}".removesuffix(".0"))
    return taken
