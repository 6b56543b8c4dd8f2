"""RTP audio from 16-bit PCM (L16) to G.711. All other traffic passes unchanged."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from chainpath.functions import audio
from chainpath.functions.function import Connection, Function
from chainpath.functions.packet import UDP, Packet

IDLE_S = 60.0

# Rate and channels of the payload types that RFC 3551 fixes for L16.
_STATIC_FORMATS = {10: (44100, 2), 11: (44100, 1)}
_G711_TYPES = {"pcmu": 0, "pcma": 8}
_HEADER_BYTES = 12
_PADDING, _EXTENSION, _MARKER = 0x20, 0x10, 0x80
_SENDER_REPORT, _SENDER_REPORT_BYTES = 200, 28
_FIRST_USER_PORT = 1024
_WRAP = 1 << 32


class _Stream:
    """One synchronisation source."""

    def __init__(self, rate_hz: int, channels: int, timestamp: int) -> None:
        self.format = rate_hz, channels
        self.resampler = audio.Resampler(rate_hz)
        self._position = timestamp

    def position(self, timestamp: int) -> int:
        """The timestamp with its wraps counted, since the two clocks wrap at different times."""
        self._position += (timestamp - self._position + _WRAP // 2) % _WRAP - _WRAP // 2
        return self._position

    def output_timestamp(self, position: int) -> bytes:
        return (self.resampler.output_position(position) % _WRAP).to_bytes(4)


@dataclass
class Transcoder(Function):
    """Converts the source's L16: types 10 and 11, and one dynamic type, by default as ffmpeg sends 8 kHz mono."""

    codec: Literal["pcmu", "pcma"] = "pcmu"
    payload_type: int = 97
    rate_hz: int = 8000
    channels: int = 1

    counters = ("transcoded", "passed", "bytes_saved")

    def __post_init__(self) -> None:
        for name, least, most in (("payload_type", 96, 127), ("rate_hz", 8000, 192_000), ("channels", 1, 8)):
            if not least <= getattr(self, name) <= most:
                raise ValueError(f"{name} must be between {least} and {most}, not {getattr(self, name)}")
        self._formats = _STATIC_FORMATS | {self.payload_type: (self.rate_hz, self.channels)}

    def process(self, packet: Packet, connection: Connection) -> Iterator[Packet]:
        converted = None
        if packet.protocol == UDP and not packet.reply and (packet.destination_port or 0) >= _FIRST_USER_PORT:
            flow, payload = packet.flow, packet.payload
            version_2 = len(payload) > _HEADER_BYTES and payload[0] >> 6 == 2
            if version_2 and payload[1] == _SENDER_REPORT:
                if report := _convert_report(payload, connection):
                    packet.payload = report
            else:
                opens_flow = connection.flows.get(flow) is None
                connection.flows.put(flow, True, IDLE_S)
                converted = self._convert(payload, connection, opens_flow) if version_2 else None
        if converted is None:
            connection.count("passed")
        else:
            connection.count("transcoded")
            connection.count("bytes_saved", len(packet.payload) - len(converted))
            packet.payload = converted
        yield packet

    def _convert(self, rtp: bytes, connection: Connection, opens_flow: bool) -> bytes | None:
        if not (found := self._formats.get(rtp[1] & ~_MARKER)):
            return None
        rate_hz, channels = found
        header, pcm = _parts(rtp)
        if not pcm or len(pcm) % (2 * channels):
            return None
        timestamp, source = int.from_bytes(rtp[4:8]), rtp[8:12]
        known = connection.flows.get(source)
        stream = known if known and known.format == found else _Stream(rate_hz, channels, timestamp)
        connection.flows.put(source, stream, IDLE_S)
        if not (known or opens_flow):  # other data looks like RTP now and then, but never twice with one source
            return None
        position = stream.position(timestamp)
        samples = stream.resampler.convert(audio.mono(pcm, channels), position)
        header[0] &= ~_PADDING
        header[1] = header[1] & _MARKER | _G711_TYPES[self.codec]
        header[4:8] = stream.output_timestamp(position)
        return bytes(header) + audio.compand(samples, self.codec)


def _parts(rtp: bytes) -> tuple[bytearray, bytes]:
    """The header with its contributors and extension, and the samples without their padding."""
    start = _HEADER_BYTES + 4 * (rtp[0] & 15)
    if rtp[0] & _EXTENSION:
        start += 4 + 4 * int.from_bytes(rtp[start + 2 : start + 4])
    end = len(rtp) - (rtp[-1] if rtp[0] & _PADDING else 0)
    return bytearray(rtp[:start]), rtp[start : max(start, end)]


def _convert_report(rtcp: bytes, connection: Connection) -> bytes | None:
    """A sender report with its timestamp and byte count as the receiver will see the stream."""
    stream = connection.flows.get(rtcp[4:8])
    if stream is None or len(rtcp) < _SENDER_REPORT_BYTES:
        return None
    timestamp = stream.output_timestamp(stream.position(int.from_bytes(rtcp[16:20])))
    sent_bytes = stream.resampler.output_position(int.from_bytes(rtcp[24:28]) // (2 * stream.format[1]))
    return rtcp[:16] + timestamp + rtcp[20:24] + sent_bytes.to_bytes(4) + rtcp[28:]
