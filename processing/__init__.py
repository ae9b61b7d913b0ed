"""ECG, cycles, contact, features, screening and the published methods."""

from processing.analysis import check
from processing.evaluation import Evaluation
from processing.example_list import read_examples
from processing.examples import Example
from processing.methods import analyze, train
from processing.model_file import Model, load_model, save_model
from processing.results import Analysis, TakeAnalysis
from processing.validation import cross_validate, evaluate

__all__ = [
    "Analysis",
    "Evaluation",
    "Example",
    "Model",
    "TakeAnalysis",
    "analyze",
    "check",
    "cross_validate",
    "evaluate",
    "load_model",
    "read_examples",
    "save_model",
    "train",
]
