"""The first step of every analysis: a take's channels, each in the form that later steps use."""

from collections.abc import Mapping
from dataclasses import dataclass

from jacket_config import JacketError, load_layout
from processing.dsp.arrays import Floats
from processing.dsp.spectrum import Sound, prepare_sound
from processing.ecg import detect_beats
from processing.results import Beats
from processing.segmentation.emissions import Segmenter
from storage import Take
from storage.limits import MAX_SOUND_S
from storage.names import is_sound


@dataclass(frozen=True, eq=False)
class Signals:
    take: Take
    sounds: dict[str, Sound]  # every stethoscope
    states: Mapping[str, Floats]  # front sites only: see `Segmenter.posteriors`
    beats: Beats | None  # None when there is no ECG


def prepare(take: Take, segmenter: Segmenter) -> Signals:
    """Channels that are not sites of the layout are left out."""
    sounds, states, beats = {}, {}, None
    if take.duration_s > MAX_SOUND_S and any(map(is_sound, take.names)):
        raise JacketError(
            f"The take {take.name} has more than {MAX_SOUND_S // 3600} hours of sound, which is "
            "too long to analyse. Split it into shorter parts."
        )
    for channel, samples in zip(take.channels, take.samples, strict=True):
        site = load_layout().find(channel.name)
        if site is None:
            continue
        if site.region == "ecg":
            # Of several, the first: it is the one that later steps get by its name.
            beats = beats or detect_beats(samples, take.rate_hz, channel.gaps_s)
            continue
        sound = sounds[channel.name] = prepare_sound(samples, take.rate_hz)
        if site.region == "front":
            states[channel.name] = segmenter.posteriors(sound.power)
    return Signals(take, sounds, states, beats)
