"""Ctrl-Break, and a console window that is closed."""

import signal

from acquisition.child import catching_stop_signals


def test_ctrl_break_is_caught():
    with catching_stop_signals() as caught:
        signal.raise_signal(signal.SIGBREAK)
    assert caught == [signal.SIGBREAK]
