"""The only code that touches PortAudio, which can hang or abort when a device is pulled.

It runs as a script and imports nothing of the project, so it starts quickly and its callbacks
share the interpreter with nothing but copying. `listener.py` holds the other end of its pipes.
"""

import ctypes
import ctypes.util
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from typing import Any, NamedTuple

HOST_API = {"win32": "Windows WASAPI", "darwin": "Core Audio"}.get(sys.platform, "ALSA")
BLOCK_S = 0.0603  # not whole milliseconds, so that wake-ups fall all over the USB frame
BUFFERED_BLOCKS = 14  # the longest that a callback can be kept waiting with no loss
# Linux counts a stream's delay in whole USB frames, and Windows moves sound in packets of 10 ms.
UNSEEN_S = {"Windows WASAPI": 0.01, "ALSA": 0.001, "Core Audio": 0.001}
OPEN_PATIENCE_S = 0.5
SEND_EVERY_S = 0.075
SAME_CLOCK_S = 1.0
GET_ID = 5  # the place of IMMDevice::GetId among its methods

outbox: deque[tuple[Any, ...]] = deque()


class Way(NamedTuple):
    """To open a device."""

    rate_hz: float
    dtype: str = "float32"
    shared: bool = False  # through Windows' mixer, and any effects that it applies


class Streams:
    def __init__(self) -> None:
        try:
            import sounddevice
        except OSError as error:  # how it says that there is no PortAudio to load
            raise ImportError(error) from None

        self._audio = sounddevice
        self._closing: dict[str, threading.Event] = {}
        self._scanned = False
        if HOST_API == "ALSA":  # with its usual four, a long buffer would mean long blocks
            with suppress(OSError, AttributeError):
                library = ctypes.CDLL(ctypes.util.find_library("portaudio"))
                library.PaAlsa_SetNumPeriods(BUFFERED_BLOCKS)

    def scan(self) -> None:
        """Only while no stream is open: the list is frozen until PortAudio starts again."""
        if self._scanned:
            self._audio._terminate()
            self._audio._initialize()
        self._scanned = True
        keys = ("index", "name", "max_input_channels", "default_samplerate")
        inputs = [
            (*(each[key] for key in keys), self._endpoint(each["index"]))
            for each in self._audio.query_devices()
            if each["max_input_channels"]
            and self._audio.query_hostapis(each["hostapi"])["name"] == HOST_API
        ]
        version = self._audio.get_portaudio_version()[1].partition(",")[0]
        outbox.append(("inputs", inputs, f"{version}, through {HOST_API}"))

    def open(self, name: str, index: int, channels: int, rates_hz: list[float]) -> None:
        """One after another, as PortAudio needs, but one that hangs is not waited for."""
        ways = [Way(rate_hz) for rate_hz in rates_hz]
        if HOST_API == "Windows WASAPI":
            own_hz = self._audio.query_devices(index)["default_samplerate"]
            ways += [Way(own_hz, dtype, shared=True) for dtype in ("float32", "int16")]
        settled, self._closing[name] = threading.Event(), threading.Event()
        arguments = (name, index, channels, ways, settled, self._closing[name])
        threading.Thread(target=self._keep, args=arguments, daemon=True).start()
        settled.wait(OPEN_PATIENCE_S)

    def close(self, name: str) -> None:
        self._closing.pop(name).set()

    def _keep(
        self,
        name: str,
        index: int,
        channels: int,
        ways: list[Way],
        settled: threading.Event,
        closing: threading.Event,
    ) -> None:
        """A stream's whole life, in a thread of its own, because any step may never return."""
        if sys.platform == "win32":
            ctypes.windll.ole32.CoInitialize(None)  # WASAPI needs it in each thread
        refusal = None
        for way in ways:
            outbox.append(("trying", name, *way, UNSEEN_S[HOST_API]))
            try:
                stream = self._start(name, index, channels, way)
            except self._audio.PortAudioError as error:
                refusal = error if way.shared else refusal or error  # the likeliest way says most
            else:
                settled.set()
                closing.wait()
                stream.stop()  # which spares the callback's thread a cancellation in mid-Python
                stream.close()
                return
        outbox.append(("refused", name, str(refusal)))
        settled.set()

    def _start(self, name: str, index: int, channels: int, way: Way) -> Any:
        def copy(data: Any, frames: int, times: Any, status: Any) -> None:
            host_s = time.perf_counter()
            adc_s = on_host_clock(times.inputBufferAdcTime, times.currentTime, host_s)
            stamps = (frames / way.rate_hz, adc_s, host_s)
            outbox.append(("block", name, data[:], *stamps, status.input_overflow))

        stream = self._audio.RawInputStream(
            samplerate=way.rate_hz,
            device=index,
            channels=channels,
            dtype=way.dtype,
            callback=copy,
            finished_callback=lambda: outbox.append(("ended", name)),
            **self._buffering(way),
        )
        outbox.append(("opened", name))
        try:
            stream.start()
        except self._audio.PortAudioError:
            stream.close()
            raise
        return stream

    def _buffering(self, way: Way) -> dict[str, Any]:
        """Blocks of any size but the system's own are cut anew, which blurs when they came."""
        if HOST_API == "Core Audio":  # whose stamps are the hardware's
            return {"blocksize": round(BLOCK_S * way.rate_hz), "latency": "high"}
        settings = {"blocksize": 0, "latency": BUFFERED_BLOCKS * BLOCK_S}
        if HOST_API == "ALSA" or way.shared:
            return settings
        # Exclusive mode keeps Windows' effects out, and hands over its whole buffer at once.
        exclusive = self._audio.WasapiSettings(exclusive=True)
        return settings | {"latency": BLOCK_S, "extra_settings": exclusive}

    def _endpoint(self, index: int) -> str | None:
        """Windows' own identifier, which stays with a socket when the names are dealt again."""
        if sys.platform == "win32":
            with suppress(OSError, AttributeError, ValueError):
                device, text = ctypes.c_void_p(), ctypes.c_wchar_p()
                library = ctypes.CDLL(self._audio._libname)
                if not library.PaWasapi_GetIMMDevice(index, ctypes.byref(device)):
                    get_id = ctypes.WINFUNCTYPE(ctypes.HRESULT, ctypes.c_void_p)(GET_ID, "GetId")
                    get_id(device, ctypes.byref(text))
                    return text.value
        return None


def on_host_clock(adc_s: float, stream_now_s: float, host_s: float) -> float:
    """A stream may count on the host's steady clock, on the wall clock or on one of its own."""
    adc_s = stream_now_s - abs(adc_s - stream_now_s)  # PortAudio 19.7 adds WASAPI's wait
    if abs(host_s - stream_now_s) < SAME_CLOCK_S:
        return adc_s
    if abs((wall_s := time.time()) - stream_now_s) < SAME_CLOCK_S:
        return adc_s - wall_s + time.perf_counter()
    return adc_s - stream_now_s + host_s


def join_short_blocks(messages: list[tuple[Any, ...]]) -> list[list[Any]]:
    """Windows' packets, and the few samples that ALSA hands over behind a period.

    A joined block is stamped by its last part, so a loss within it makes it late.
    """
    joined: list[list[Any]] = []
    latest: dict[str, list[Any]] = {}
    for message in messages:
        if message[0] != "block":
            joined.append(list(message))
            latest.clear()
            continue
        _, name, data, duration_s, adc_s, host_s, overflowed = message
        if (last := latest.get(name)) and not overflowed:
            earlier, earlier_s = last[2:4]
            if earlier_s + duration_s < 1.5 * BLOCK_S:
                last[2:6] = earlier + data, earlier_s + duration_s, adc_s - earlier_s, host_s
                continue
        latest[name] = list(message)
        joined.append(latest[name])
    return joined


def send_forever() -> None:
    """An empty batch too: it shows that this process is alive."""
    try:
        while True:
            time.sleep(SEND_EVERY_S)
            batch = join_short_blocks([outbox.popleft() for _ in range(len(outbox))])
            pickle.dump(batch, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
            sys.stdout.buffer.flush()
    finally:
        os._exit(0)


def obey(commands: "queue.SimpleQueue[tuple[Any, ...]]") -> None:
    try:
        streams = Streams()
        while True:
            method, *arguments = commands.get()
            getattr(streams, method)(*arguments)
    except Exception as error:
        outbox.append(("missing" if isinstance(error, ImportError) else "failed", str(error)))


def main() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):  # the take's last blocks are still needed
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    pipe = os.fdopen(os.dup(0), "rb")  # for why, see `private_input` in child.py
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    commands: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
    threading.Thread(target=send_forever, daemon=True).start()
    threading.Thread(target=obey, args=[commands], daemon=True).start()
    try:
        while True:
            commands.put(pickle.load(pipe))
    finally:
        os._exit(0)  # closing the streams could hang; the system frees them


if __name__ == "__main__":
    main()
