"""Lists and counts in messages."""

import pytest

from jacket_config.words import counted, some_of


@pytest.mark.parametrize(
    ("count", "expected"), [(0, ""), (1, "0"), (3, "0, 1, 2"), (4, "0, 1 and 2 more")]
)
def test_a_long_list_is_cut_short(count, expected):
    assert some_of(range(count), most=3) == expected


def test_only_one_is_singular():
    assert [counted(count, "clap") for count in range(3)] == ["0 claps", "1 clap", "2 claps"]
