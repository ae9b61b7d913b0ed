"""The methods that `--method` chooses from: our own, and those of five theses.

Each is a module, imported when first used, with `analyze(session, model)`. One that needs a
model also has `INPUTS`, the names of all the inputs that it can compute for one.
"""

import os
from importlib import import_module

from jacket_config.errors import JacketError, suggestion
from processing.analysis import complete
from processing.models.file import Model, load_model, shipped_model
from processing.results import Analysis
from processing.second_look import other_readings
from processing.verdict import not_normal
from storage import Session

DEFAULT_METHOD = "jacket"
METHODS = {
    DEFAULT_METHOD: "processing.analysis",
    "visagie": "processing.methods.visagie",
    "yuenyong": "processing.methods.yuenyong",
    "sapata": "processing.methods.sapata",
    "cheema": "processing.methods.cheema",
    "appiah": "processing.methods.appiah",
}
FIXED_RULES = ("sapata", "appiah")  # they use no model

ModelSource = Model | os.PathLike[str] | str | None


def analyze(session: Session, *, method: str | None = None, model: ModelSource = None) -> Analysis:
    """Screen one session: judge contact, cut the heart cycles, and give one verdict.

    `method` and `model` choose how the heart sounds are screened. `model` is a file that
    `jacket train` wrote or a model from `train`; the shipped one is the default. `method` defaults
    to the model's, and else to our own. An unknown method, or a model that does not suit it,
    raises `JacketError`; a session that cannot be heard is `inconclusive`.
    """
    name, loaded = choose(method, model)

    def screened(session: Session) -> Analysis:
        analysis: Analysis = import_module(METHODS[name]).analyze(session, loaded)
        return analysis if name == DEFAULT_METHOD else complete(analysis, session)

    analysis = screened(session)
    for other, reason in other_readings(session) if analysis.verdict == "normal" else ():
        if screened(other).verdict == "refer":
            return not_normal(analysis, reason)
    return analysis


def choose(method: str | None, model: ModelSource) -> tuple[str, Model | None]:
    """The method's name and its loaded model, refusing a model that does not suit it."""
    if model is None:
        name = method_name(method or DEFAULT_METHOD)
        return name, None if name in FIXED_RULES else shipped_model(name)
    loaded = model if isinstance(model, Model) else load_model(os.fspath(model))
    name = method_name(method or loaded.method)
    if name in FIXED_RULES:
        raise JacketError(f"The method {name} uses no model. Leave out --model.")
    loaded.require(name, "+".join(import_module(METHODS[name]).INPUTS))
    return name, loaded


def method_name(typed: str) -> str:
    name = typed.strip().casefold()
    if name not in METHODS:
        raise JacketError(f"There is no method named {typed!r}. {suggestion(typed, METHODS)}")
    return name
