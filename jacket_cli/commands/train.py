"""`jacket train`."""

import typer

from jacket_cli import options
from jacket_cli.console import json_errors, progress_bar, say, say_json, warn

command = typer.Typer()


@command.command()
def train(
    list_path: options.ExampleList,
    output: options.Output,
    method: options.Method = None,
    folds: options.Folds = 5,
    roc: options.Roc = None,
    channels: options.Channels = None,
    rate_hz: options.Rate = None,
    one_patient: options.OnePatient = False,
    jobs: options.Jobs = -1,
    force: options.Force = False,
    as_json: options.FiguresAsJson = False,
) -> None:
    """Fit a heart-sound model to a list of labelled inputs, and cross-validate it by subject."""
    from jacket_cli import scoring
    from jacket_config import JacketError
    from processing import methods
    from processing.models.file import save_model
    from processing.training import fitting

    with json_errors(str(list_path), as_json):
        method = methods.method_name(method or methods.DEFAULT_METHOD)
        fitting.fitter_of(method)
        scoring.check_outputs(list_path, force, output, roc)
        examples = scoring.read_list(
            list_path,
            options.Reader(channels, rate_hz, one_patient),
            fitting.MIN_SUBJECTS_PER_CLASS,
        )
        if failures := scoring.find_unreadable(examples, jobs):
            raise JacketError(f"No model was fitted: {len(failures)} of the inputs cannot be read.")
        with progress_bar() as progress:
            model = fitting.train(examples, method=method, jobs=jobs, progress=progress)
        save_model(model, output, force=force)
    record = {"input": str(list_path), "method": method, "model": model.name, "output": str(output)}
    if not as_json:
        say(f"Wrote {output}: the model {model.name}, fitted on {len(examples)} inputs.")
    try:
        evaluation = (
            scoring.cross_validate_with_progress(examples, method, folds, jobs) if folds else None
        )
    except JacketError as error:
        warn(f"The model is saved, but has no figures. {error}")
        evaluation = None
    if evaluation:
        scoring.show(record | {"folds": folds}, examples, evaluation, roc, force, as_json)
    elif as_json:
        say_json(record)
