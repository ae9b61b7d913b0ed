"""Duration-dependent Viterbi decoding of the cycle S1, systole, S2, diastole.

As in the extended Viterbi algorithm of Springer et al. (see `hsmm`), a state may reach beyond
either end of the recording. Cumulative sums make each frame one vector operation.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from processing.segmentation.emissions import STATES

LogScores = NDArray[np.float64]
Segments = NDArray[np.int_]  # (segments, 3): first frame, end frame and state
PREVIOUS = np.roll(STATES, 1)


def viterbi(emissions: LogScores, durations: LogScores, entries: LogScores) -> Segments:
    """The likeliest sequence of states.

    `emissions` (frames, states) is for being in a state at a frame, `entries` (frames, states) for
    entering it there, and `durations` (states, longest) for staying in it for 1, 2, ... frames.
    """
    frames, longest = len(emissions), durations.shape[1]
    total = np.vstack([np.zeros(len(STATES)), np.cumsum(emissions, axis=0)])
    handover = total[:-1, PREVIOUS] - total[:-1] + entries
    oldest_first = durations[:, ::-1].copy()

    # entered[state, longest + t]: the best path that enters the state at t, less total[t]
    entered = np.zeros((len(STATES), longest + frames))
    histories = sliding_window_view(entered, longest, axis=1).swapaxes(0, 1)[1:frames]
    rows = np.arange(len(STATES)) * longest
    for history, gain, now in zip(histories, handover[1:], entered.T[longest + 1 :], strict=True):
        best = np.maximum.reduceat((history + oldest_first).ravel(), rows)  # `max` starts slowly
        np.add(best[PREVIOUS], gain, out=now)

    at_least = np.maximum.accumulate(oldest_first, axis=1)
    endings = entered[:, frames:] + at_least + total[-1][:, None]
    state, offset = map(int, np.unravel_index(endings.argmax(), endings.shape))
    path, end = [], frames
    while True:
        start = max(end - longest + offset, 0)
        path.append((start, end, state))
        if start == 0:
            return np.array(path[::-1])
        end, state = start, int(PREVIOUS[state])
        offset = int((entered[state, end : end + longest] + oldest_first[state]).argmax())
