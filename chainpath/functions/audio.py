"""The signal processing of the transcoder: mix down, resample to 8 kHz, and compand as ITU-T G.711 says."""

import math
import sys
from array import array
from collections.abc import Sequence
from functools import cache
from operator import mul

G711_RATE_HZ = 8000

_CUTOFF_HZ = 3600
_LOBES = 6  # of the sinc, on each side


def mono(pcm: bytes, channels: int) -> Sequence[int]:
    """Big-endian 16-bit samples, with the channels averaged."""
    samples = array("h", pcm)
    if sys.byteorder == "little":
        samples.byteswap()
    if channels == 1:
        return samples
    return [sum(frame) // channels for frame in zip(*(samples[at::channels] for at in range(channels)), strict=True)]


def compand(samples: Sequence[int], law: str) -> bytes:
    table = _table(law)
    return bytes([table[sample >> 2] for sample in samples])


class Resampler:
    """Turns a stream into 8 kHz. A position counts samples at the input's rate, as RTP timestamps do."""

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._taps = 2 * math.ceil(_LOBES * rate_hz / (2 * _CUTOFF_HZ))
        self._history: list[int] = []
        self._next_position: int | None = None

    def output_position(self, position: int) -> int:
        """The first output sample at or after an input position."""
        return -(-position * G711_RATE_HZ // self._rate_hz)

    def convert(self, samples: Sequence[int], position: int) -> Sequence[int]:
        if self._rate_hz == G711_RATE_HZ:
            return samples
        # After a gap, silence stands in for what was lost.
        window = (self._history if position == self._next_position else [0] * self._taps) + list(samples)
        self._history, self._next_position = window[-self._taps :], position + len(samples)
        output = []
        for index in range(self.output_position(position), self.output_position(self._next_position)):
            whole, phase = divmod(index * self._rate_hz, G711_RATE_HZ)
            start = whole - position + 1
            weights = _weights(self._rate_hz, self._taps, phase)
            output.append(max(-32768, min(32767, round(sum(map(mul, weights, window[start : start + self._taps]))))))
        return output


@cache
def _weights(rate_hz: int, taps: int, phase: int) -> tuple[float, ...]:
    """A Hann-windowed sinc, which removes what 8 kHz cannot carry. It lags by half its length, under 1 ms."""
    weights = []
    for tap in range(taps):
        distance = tap + 1 - taps / 2 - phase / G711_RATE_HZ
        angle = 2 * math.pi * _CUTOFF_HZ * distance / rate_hz
        weights.append((math.sin(angle) / angle if angle else 1.0) * (1 + math.cos(2 * math.pi * distance / taps)))
    total = sum(weights)
    return tuple(weight / total for weight in weights)


@cache
def _table(law: str) -> bytes:
    """The code of each 14-bit sample. Negative samples index from the end."""
    encode = _mu_law if law == "pcmu" else _a_law
    return bytes(encode(sample) for sample in (*range(8192), *range(-8192, 0)))


def _mu_law(sample: int) -> int:
    magnitude = min(abs(sample) + 33, 8191)
    segment = magnitude.bit_length() - 6
    return (segment << 4 | magnitude >> segment + 1 & 15) ^ (0x7F if sample < 0 else 0xFF)


def _a_law(sample: int) -> int:
    magnitude = (~sample if sample < 0 else sample) >> 1
    segment = max(magnitude.bit_length() - 5, 0)
    return (segment << 4 | magnitude >> max(segment, 1) & 15) ^ (0x55 if sample < 0 else 0xD5)
