"""A Python process that is spoken to in pickles, and that ends when its input closes."""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, cast

PIPE_ERRORS = (EOFError, OSError, ValueError, pickle.UnpicklingError)


class Child:
    def __init__(self, *arguments: str) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", *arguments],  # -P: nothing is imported from the user's folder
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get("JACKET_DEBUG") else subprocess.DEVNULL,  # ALSA chatters
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        self._input = cast(IO[bytes], self._process.stdin)
        self._output = cast(IO[bytes], self._process.stdout)

    def send(self, message: object) -> None:
        pickle.dump(message, self._input, pickle.HIGHEST_PROTOCOL)
        self._input.flush()

    def receive(self) -> Any:
        return pickle.load(self._output)

    def close(self, patience_s: float) -> None:
        """Let it end, and kill it if it will not."""
        with suppress(OSError):
            self._input.close()
        try:
            self._process.wait(patience_s)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._output.close()


@contextmanager
def catching_stop_signals() -> Iterator[list[int]]:
    """Ctrl-C, SIGTERM and a closed terminal are added to the list, and do nothing else."""
    caught: list[int] = []  # an Event has a lock, on which a handler could deadlock
    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # by nohup
        numbers.append(signal.SIGHUP)
    before = {
        number: signal.signal(number, lambda got, _: caught.append(got)) for number in numbers
    }
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
