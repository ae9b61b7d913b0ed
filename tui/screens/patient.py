"""Who the patient is, and whether they agree."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

from jacket_config.rules import load_rate_rules
from jacket_config.sex import SEXES
from storage import Patient
from tui.clinic import Clinic
from tui.quantities import AGE, HEIGHT, WEIGHT
from tui.screens.form import UNSAVED, FormPage
from tui.screens.page import PageMessage
from tui.visit import Visit, VisitResult
from tui.widgets.inputs import Choice, Field

SEX_OPTIONS = ("female", "male", "other")
CONSENTS = {True: "yes", False: "no", None: None}


class PatientScreen(FormPage):
    HEADING = "Patient"
    GUIDE = (
        "The code is how you will find this visit again: use the clinic's patient number. Age, "
        "sex and activity decide which heart rates count as normal. A name is optional, and "
        "never goes into a file's name. Ask whether the patient, or their guardian, agrees to "
        "the recording and to its being kept."
    )
    AUTO_FOCUS = "#code"
    LABELS: ClassVar[Mapping[str, str]] = {"height": "Height, cm", "weight": "Weight, kg"}
    REQUIRED = ("code", "age", "sex", "consent")

    @dataclass
    class Submitted(PageMessage):
        patient: Patient

    @dataclass
    class Cancelled(PageMessage):
        """The operator went back."""

    def __init__(self, clinic: Clinic, patient: Patient) -> None:
        activities = tuple(dict.fromkeys([*load_rate_rules().activities, patient.activity]))
        inputs: list[Field | Choice] = [
            Field(patient.code, "the clinic's number for this patient", id="code"),
            Field(patient.age, "in years, or as 8 months", id="age"),
            Choice(SEX_OPTIONS, patient.sex, id="sex"),
            Field(_as_text(patient.height_cm), "optional", id="height"),
            Field(_as_text(patient.weight_kg), "optional", id="weight"),
            Choice(activities, patient.activity, id="activity"),
            Field(patient.name, "optional; never put in a file's name", id="name"),
            Field(patient.notes, "optional: symptoms, medicines", id="notes", prose=True),
            Choice(("yes", "no"), CONSENTS[patient.consent], id="consent"),
        ]
        hint = "* Required. Consent: the patient or guardian agrees to be recorded."
        super().__init__(clinic, inputs, hint)
        self._patient = patient

    @property
    def at_stake(self) -> str | None:
        """Details that came back from the fit are not saved either."""
        return UNSAVED if self.entered["code"] else super().at_stake

    def done(self) -> None:
        self.post_message(self.Submitted(self, self._read()))

    def back(self) -> None:
        self.post_message(self.Cancelled(self))

    def _read(self) -> Patient:
        entered = self.entered
        self.require(entered["code"], "code", "Give a code, so that the visit can be found again.")
        age_years = self.read("age", AGE.read)
        self.require(age_years is not None, "age", AGE.remedy)
        self.require(entered["sex"], "sex", "Choose the sex, with ← → or its first letter.")
        height_cm, weight_kg = self.read("height", HEIGHT.read), self.read("weight", WEIGHT.read)
        agreed = entered["consent"] == "yes"
        self.require(agreed, "consent", "Nothing is recorded without consent. Press y if given.")
        return replace(
            self._patient,
            code=entered["code"],
            name=entered["name"],
            age_years=age_years,
            sex=SEXES.get(entered["sex"], "other"),
            height_cm=height_cm,
            weight_kg=weight_kg,
            activity=entered["activity"],
            notes=entered["notes"],
            consent=True,
        )


class CorrectionScreen(PatientScreen):
    """The same form, for a visit that is saved already."""

    @dataclass
    class Closed(PageMessage):
        visit: Visit
        result: VisitResult | None  # None once the details have changed: they bear on it

    def __init__(self, clinic: Clinic, visit: Visit, result: VisitResult | None) -> None:
        super().__init__(clinic, visit.patient)
        self._visit, self._result = visit, result

    def done(self) -> None:
        patient = self._read()
        self.in_background(
            lambda: self._visit.correct(patient),
            lambda _: self.post_message(self.Closed(self, self._visit, None)),
        )

    def back(self) -> None:
        self.post_message(self.Closed(self, self._visit, self._result))


def _as_text(value: float | None) -> str:
    return "" if value is None else f"{value:g}"
