"""The methods that `--method` chooses from: our own, and those of five theses.

Each is a module, imported when first used, with `analyze(session, model)`. One that needs a
model also has `FEATURES`, which names the model's inputs, and `fit(examples, jobs, progress)`.
"""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import import_module

from jacket_config.errors import JacketError, suggestion
from processing.examples import Example, Progress, no_progress, require_subjects
from processing.model_file import Model, load_model, shipped_model
from processing.results import Analysis
from storage import Session

DEFAULT_METHOD = "jacket"
MIN_SUBJECTS_PER_CLASS = 5  # so that each of five folds can hold one

ModelSource = Model | os.PathLike[str] | str | None


@dataclass(frozen=True)
class Method:
    analyzer: str  # the module with `analyze` and `FEATURES`
    fitter: str | None = None  # the module with `fit`


METHODS = {
    DEFAULT_METHOD: Method("processing.analysis", "processing.screening_fit"),
    "visagie": Method("processing.methods.visagie", "processing.methods.visagie"),
    "yuenyong": Method("processing.methods.yuenyong", "processing.methods.yuenyong"),
    "sapata": Method("processing.methods.sapata"),
    "cheema": Method("processing.methods.cheema", "processing.methods.cheema"),
    "appiah": Method("processing.methods.appiah"),
}


def analyze(session: Session, *, method: str | None = None, model: ModelSource = None) -> Analysis:
    """Screen one session.

    `model` is a file that `jacket train` wrote or a model from `train`; the shipped one is the
    default. `method` defaults to the model's, and else to our own.
    """
    name, loaded = choose(method, model)
    analysis: Analysis = import_module(METHODS[name].analyzer).analyze(session, loaded)
    return analysis


def train(
    examples: Sequence[Example],
    *,
    method: str = DEFAULT_METHOD,
    jobs: int = 1,
    progress: Progress = no_progress,
) -> Model:
    """Fit a model to labelled examples, in `jobs` processes (-1 for one per core)."""
    fitter = fitter_of(method)
    require_subjects(examples, MIN_SUBJECTS_PER_CLASS, "Training")
    return remembering(import_module(fitter).fit(examples, jobs, progress), examples)


def remembering(model: Model, examples: Sequence[Example]) -> Model:
    """The model with a note of its subjects, so that scoring it on them can be warned of."""
    digests = sorted({_digest(each.subject) for each in examples})
    return replace(model, metadata={**model.metadata, "subject_digests": digests})


def trained_on(model: Model, examples: Sequence[Example]) -> set[str]:
    """The subjects among the examples who go by the same code as one that the model knows."""
    known = set(model.metadata.get("subject_digests", ()))
    return {each.subject for each in examples if _digest(each.subject) in known}


def choose(method: str | None, model: ModelSource) -> tuple[str, Model | None]:
    """The method's name and its loaded model, refusing a model that does not suit it."""
    if model is None:
        name = method_name(method or DEFAULT_METHOD)
        return name, shipped_model(name) if METHODS[name].fitter else None
    loaded = model if isinstance(model, Model) else load_model(os.fspath(model))
    name = method_name(method or loaded.method)
    if not METHODS[name].fitter:
        raise JacketError(f"The method {name} uses no model. Leave out --model.")
    loaded.require(name, import_module(METHODS[name].analyzer).FEATURES)
    return name, loaded


def method_name(typed: str) -> str:
    name = typed.strip().casefold()
    if name not in METHODS:
        raise JacketError(f"There is no method named {typed!r}. {suggestion(typed, METHODS)}")
    return name


def fitter_of(method: str) -> str:
    if fitter := METHODS[method_name(method)].fitter:
        return fitter
    fitted = ", ".join(name for name, each in METHODS.items() if each.fitter)
    raise JacketError(f"The method {method} is a fixed rule with nothing to fit. Train: {fitted}.")


def _digest(subject: str) -> str:
    """Models get passed around, so they do not spell out whom they were fitted on."""
    return hashlib.sha256(subject.encode()).hexdigest()[:10]
