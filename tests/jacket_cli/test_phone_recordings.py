"""What a researcher reads who brings a lone recording from a phone."""

import numpy as np
import pytest
import soundfile

from jacket_config import JacketError
from storage import read_input


def hiss(path, channels=1, rate_hz=2000):
    soundfile.write(path, np.random.default_rng(0).normal(0, 0.1, (8 * rate_hz, channels)), rate_hz)
    return path


@pytest.mark.parametrize(
    ("name", "site"),
    [
        ("lungs left back", "LUNG"),
        ("P17_Lung_right_2", "LUNG"),
        ("Breath sounds Ann", "LUNG"),
        ("lung and heart", "PCG"),
        ("Lung_AV_quiet", "PCG"),
        ("Lung_AV", "2R"),
        ("Lungu sitting", "PCG"),
        ("visit_breathing", "PCG"),
        ("New Recording 3", "PCG"),
    ],
)
def test_a_name_that_speaks_only_of_lungs_is_not_screened_as_a_heart(tmp_path, caplog, name, site):
    assert read_input(hiss(tmp_path / f"{name}.wav")).takes[0].names == (site,)
    assert ("For a heart, add --channels PCG" in caplog.text) == (site == "LUNG")


@pytest.mark.parametrize("channels", [None, ["LUNG"]])
def test_the_remedy_for_two_microphones_works(tmp_path, channels):
    path = hiss(tmp_path / "New Recording 3.wav", channels=2, rate_hz=44_100)
    with pytest.raises(JacketError, match="--channels PCG,- for a heart or --channels LUNG,- for"):
        read_input(path, channels)
    assert read_input(path, ["LUNG", "-"]).takes[0].names == ("LUNG",)


def test_heart_names_a_channel_as_lungs_does(tmp_path):
    path = hiss(tmp_path / "a.wav", channels=2)
    assert read_input(path, ["Heart", "lungs"]).takes[0].names == ("PCG", "LUNG")


def test_a_lone_sound_is_told_how_to_be_screened_as_lungs(jacket, tmp_path):
    paths = [hiss(tmp_path / name) for name in ("Voice 001.wav", "P17_AV.wav")]
    unplaced, aortic = jacket("analyze", *paths).stdout.split("P17_AV.wav")
    assert "add --channels LUNG" in unplaced
    assert "--channels" not in aortic


def test_lungs_alone_are_not_faulted_for_lacking_a_heartbeat(jacket, tmp_path):
    printed = jacket("check", hiss(tmp_path / "Voice 001.wav"), "--channels", "LUNG").stdout
    assert "Take Voice 001: 8.0 s\n    LUNG " in printed
    assert "quality 0." in printed
