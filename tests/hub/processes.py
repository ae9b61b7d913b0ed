"""Run `jacket record` as a user would, and watch its processes."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from jacket_config import JacketError
from storage import read_input

JACKET = Path(sys.executable).with_name("jacket")


def start_recording(path, *arguments, environment=None, **options):
    """In a process group of its own, as a shell would start it."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(
        [JACKET, "record", path, "--no-check", *map(str, arguments)],
        env=os.environ | (environment or {}),
        start_new_session=True,
        text=True,
        **streams | options,
    )


def wait_until(condition, patience_s=90):
    deadline_s = time.monotonic() + patience_s
    while not (result := condition()):
        if time.monotonic() > deadline_s:
            raise TimeoutError(f"still waiting for {condition}")
        time.sleep(0.05)
    return result


def recorded_s(path, index=0):
    """How much of a take is in the file now."""
    with suppress(JacketError, IndexError):
        return read_input(path).takes[index].duration_s
    return 0.0


def living_in_group(leader_pid):
    """The processes of the group that `start_recording` made, wherever they were re-parented."""
    members = []
    for process in psutil.process_iter():
        with suppress(psutil.Error, ProcessLookupError):
            if os.getpgid(process.pid) == leader_pid and process.status() != psutil.STATUS_ZOMBIE:
                members.append(process)
    return members
