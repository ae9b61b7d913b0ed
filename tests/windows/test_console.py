"""Ctrl-Break, and a console window that is closed."""

import subprocess
import sys

import pytest

from storage import read_input

# Windows delivers a console's events by running CtrlRoutine in a new thread of each process.
RECORD_UNTIL_EVENT = """
import ctypes, pathlib, sys, threading, time
from jacket_cli import main

def deliver(event):
    while not pathlib.Path("a.h5").exists():
        time.sleep(0.1)
    time.sleep(2)
    ctypes.windll.kernelbase.CtrlRoutine(event)

threading.Thread(target=deliver, args=[int(sys.argv[1])], daemon=True).start()
sys.argv[1:] = ["record", "a.h5", "--simulate", "--seconds=100"]
main()
"""


@pytest.mark.parametrize("event", [1, 2], ids=["break", "close"])
def test_the_take_ends_there_and_is_finished(tmp_path, event):
    subprocess.run(
        [sys.executable, "-c", RECORD_UNTIL_EVENT, str(event)], cwd=tmp_path, check=False
    )
    (take,) = read_input(tmp_path / "a.h5").takes
    assert 1 < take.duration_s < 20
    assert not take.interrupted
