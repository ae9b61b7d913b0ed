"""A patient's sex, and the words for it in files and on the command line."""

from typing import Literal

Sex = Literal["female", "male", "other"]
SEXES: dict[str, Sex] = {
    "f": "female",
    "female": "female",
    "m": "male",
    "male": "male",
    "other": "other",
}
