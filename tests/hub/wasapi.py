"""A model of how PortAudio 19.7 stamps and drops blocks under Windows, for a scripted feed.

It never flags a loss. Its ADC time is the time of the callback plus, not minus, what Windows says
is waiting in the buffer. The callbacks then pass through the product's own code.
"""

from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from acquisition.feed import Block
from acquisition.usb import portaudio_process as process
from tests.acquisition.scripted import ORIGIN_S, scene

BEHAVIOURS = {
    "shared": {},
    "shared, told only of one packet": {"told": "packet"},
    "shared, on a 15.6 ms timer": {"told": "packet", "tick_s": 0.0156},
    "exclusive": {"packet_s": process.BLOCK_S, "told": "nothing"},
    "exclusive, on a 15.6 ms timer": {
        "packet_s": process.BLOCK_S,
        "told": "nothing",
        "tick_s": 0.0156,
    },
}


@dataclass
class WasapiCodec:
    ppm: float = 0.0
    losses: dict = field(default_factory=dict)  # from when to how long, in seconds
    packet_s: float = 0.01
    told: str = "all"  # of what is waiting: all, packet or nothing
    tick_s: float = 0.002  # between PortAudio's looks at the buffer
    rate_hz: int = 8000
    wired_delay_s: float = 0.0

    def blocks(self, name, random):
        unseen_s = process.UNSEEN_S["Windows WASAPI"]
        callbacks = self._callbacks(name, random)
        for _, batch in groupby(callbacks, lambda each: each[5] // process.SEND_EVERY_S):
            for _, _, data, _, adc_s, host_s, _ in process.join_short_blocks(list(batch)):
                samples = np.frombuffer(data, np.float32)[None]
                yield Block(name, self.rate_hz, samples, adc_s, host_s, unseen_s)

    def _callbacks(self, name, random):
        size, period_s = (
            round(self.packet_s * self.rate_hz),
            1 / (self.rate_hz * (1 + self.ppm * 1e-6)),
        )
        duration_s = size / self.rate_hz
        start_s = ORIGIN_S + random.uniform(0, 0.05)
        in_transit_s = random.uniform(0, 0.009)  # in the driver, where no stamp sees it
        first, woke_s = 0, start_s
        while True:
            time_s = start_s + (first + np.arange(size)) * period_s
            time_s = time_s + sum(s * (time_s > ORIGIN_S + at_s) for at_s, s in self.losses.items())
            ready_s = time_s[-1] + period_s + in_transit_s
            while woke_s < ready_s:
                is_held_up = random.random() < 0.2 * self.tick_s  # once in five seconds
                woke_s += (
                    self.tick_s
                    + random.exponential(0.0005)
                    + is_held_up * random.uniform(0.01, 0.2)
                )
            waiting_s = (
                duration_s
                * {"all": 1 + (woke_s - ready_s) // duration_s, "packet": 1, "nothing": 0}[
                    self.told
                ]
            )
            woke_s += 1e-5
            adc_s = process.on_host_clock(woke_s + waiting_s, woke_s, woke_s + 1e-6)
            data = scene(time_s).astype(np.float32).tobytes()
            yield ("block", name, data, duration_s, adc_s, woke_s + 1e-6, False)
            first += size
