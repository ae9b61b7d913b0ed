import re
from importlib.metadata import version

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from jacket_cli import batch
from jacket_cli.app import app


def commands(group, path=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*path, name))
        else:
            yield (*path, name)


def test_version_is_the_installed_one(jacket):
    assert jacket("--version").stdout == f"jacket {version('auscultation-jacket')}\n"


def test_wrong_usage_exits_with_2(jacket):
    assert jacket("no-such-command").returncode == 2


@pytest.mark.parametrize(
    ("names", "said"),
    [("2R,mitrel", "Did you mean"), ("apex,5L", "5L twice"), ("-,-", "skips every channel")],
)
def test_a_mistake_in_channels_is_wrong_usage_and_is_said_once(names, said):
    result = CliRunner().invoke(app, ["analyze", "a.wav", "b.wav", "--channels", names])
    assert (result.exit_code, result.output.count(said)) == (2, 1)


@pytest.mark.parametrize("command", [(), *commands(get_command(app))], ids=" ".join)
def test_help_shows_no_python_types(command):
    result = CliRunner().invoke(app, [*command, "--help"])
    assert result.exit_code == 0
    assert not re.search(r"<[a-z]|\{|None", result.output)


@pytest.mark.parametrize("debug", ["", "1"])
def test_debugging_shows_where_one_input_of_many_failed(debug, monkeypatch, capsys):
    monkeypatch.setenv("JACKET_DEBUG", debug)
    batch.run(lambda source: 1 / 0, ["first", "second"], 1, list, as_json=False)
    said = capsys.readouterr().err
    assert said.count("a fault of its own") == 2
    assert ("ZeroDivisionError" in said) == bool(debug)
    assert ("Traceback" in said) == bool(debug)
