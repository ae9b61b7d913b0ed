"""Sources (USB, replay, simulator), clocks and the recorder."""

from acquisition.playback import ReplaySource, SimulatedSource
from acquisition.recorder import Recorder
from acquisition.simulator.patient import SimulatedPatient
from acquisition.simulator.simulation import simulate_take
from acquisition.usb.source import UsbSource

__all__ = [
    "Recorder",
    "ReplaySource",
    "SimulatedPatient",
    "SimulatedSource",
    "UsbSource",
    "simulate_take",
]
