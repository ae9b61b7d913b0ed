"""Rebuild the shipped models from the public recordings: `python -m processing.training`."""

from collections.abc import Iterator

from processing.models.file import SHIPPED_FOLDER, Model, save_model, shipped_model
from processing.training.datasets.labels import (
    everyday_noises,
    everyone,
    labelled_subjects,
    screening_examples,
    with_ecg,
)
from processing.training.datasets.recordings import DESIGN_FOLDS, cinc2017, lung_records
from processing.training.fit_breath import breath_rows, fit_breath
from processing.training.fit_fibrillation import fit_fibrillation
from processing.training.fit_jacket import fit_jacket
from processing.training.fit_lungs import fit_lungs
from processing.training.fit_recognition import fit_recognition
from processing.training.fitting import train
from processing.training.lung_rows import lung_rows
from processing.training.lungs import rows_by_fold


def fitted_models() -> Iterator[Model]:
    """The first two are part of the contact check, which the others are fitted behind."""
    # Three folds are plenty for this one, which leaves two to measure it on.
    design = [each for each in everyone() + cinc2017() if each.fold in DESIGN_FOLDS]
    yield fit_recognition(design, everyday_noises())
    yield fit_breath(rows_by_fold(breath_rows, lung_records(), jobs=-1)).to_model()
    yield fit_lungs(rows_by_fold(lung_rows, lung_records() + everyone(), jobs=-1)).to_model()
    yield fit_jacket(everyone(), everyday_noises(), jobs=-1)
    yield fit_fibrillation(cinc2017(), jobs=-1)
    labelled = labelled_subjects()
    subjects = {"visagie": with_ecg(labelled), "yuenyong": labelled, "cheema": labelled}
    for method in subjects:
        yield train(screening_examples(subjects[method]), method=method, jobs=-1)


def main() -> None:
    for model in fitted_models():
        save_model(model, SHIPPED_FOLDER / f"{model.method}.npz", force=True)
        shipped_model.cache_clear()
        print(f"Fitted {model.name}", flush=True)


if __name__ == "__main__":
    main()
