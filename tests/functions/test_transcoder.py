import os
import random
import shutil
import socket
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

from chainpath.functions import audio
from tests.functions.bench import Bench, answer, tcp, udp

needs_ffmpeg = pytest.mark.skipif(not (shutil.which("ffmpeg") or os.environ.get("CI")), reason="needs ffmpeg")
FFMPEG = ["ffmpeg", "-nostdin", "-loglevel", "error"]


def rtp(pcm, kind=97, timestamp=0, first=0x80):
    return struct.pack("!BBHII", first, kind, 1, timestamp % 2**32, 0xABCD) + pcm


def through(bench, payload, **ports):
    (result,) = bench.out(udp(payload=payload, **ports))
    return result[28:]


def loopback():
    listener = socket.socket(type=socket.SOCK_DGRAM)
    listener.bind(("127.0.0.1", 0))
    return listener


def sent_by_ffmpeg(hertz, rate_hz, channels):
    """The datagrams of half a second of a tone of amplitude 4096."""
    with loopback() as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        port = listener.getsockname()[1]
        tone = ["-f", "lavfi", "-i", f"aevalsrc=sin({hertz}*2*PI*t)/8:d=0.5:s={rate_hz}:c={channels}c"]
        target = f"rtp://127.0.0.1:{port}?rtcpport={port}"
        subprocess.run([*FFMPEG, *tone, "-c:a", "pcm_s16be", "-f", "rtp", target], check=True, capture_output=True)
        listener.setblocking(False)
        datagrams = []
        while True:
            try:
                datagrams.append(listener.recv(2000))
            except BlockingIOError:
                return datagrams


def heard_by_ffmpeg(datagrams, kind, folder):
    """The samples that ffmpeg decodes from these datagrams, sent to it over loopback."""
    with loopback() as free:
        port = free.getsockname()[1]
    sdp = folder / "g711.sdp"
    sdp.write_text(f"v=0\nc=IN IP4 127.0.0.1\nm=audio {port} RTP/AVP {kind}\n")
    listen = ["-protocol_whitelist", "file,udp,rtp", "-localaddr", "127.0.0.1", "-probesize", "32", "-i", sdp]
    with subprocess.Popen([*FFMPEG, *listen, "-t", "0.4", "-f", "s16le", "-"], stdout=subprocess.PIPE) as ffmpeg:
        while f":{port:04X} " not in Path("/proc/net/udp").read_text():
            assert ffmpeg.poll() is None
        with loopback() as sender:
            for datagram in datagrams:
                sender.sendto(datagram, ("127.0.0.1", port))
        return np.frombuffer(ffmpeg.communicate(timeout=60)[0], "<i2").astype(float)


@needs_ffmpeg
@pytest.mark.parametrize(
    ("rate_hz", "channels", "kind", "codec"), [(8000, 1, 97, "pcmu"), (44100, 1, 11, "pcma"), (44100, 2, 10, "pcmu")]
)
def test_ffmpeg_hears_the_tone_that_ffmpeg_sent(rate_hz, channels, kind, codec, tmp_path):
    bench = Bench("transcoder", codec=codec)
    sent = sent_by_ffmpeg(440, rate_hz, channels)
    assert {datagram[1] for datagram in sent} == {kind, 200}
    converted = [through(bench, datagram) for datagram in sent]
    media = [datagram for datagram in converted if datagram[1] != 200]
    assert sum(len(datagram) - 12 for datagram in media) == 4000
    steps = np.diff([int.from_bytes(datagram[4:8]) for datagram in media]) % 2**32
    assert list(steps) == [len(datagram) - 12 for datagram in media[:-1]]

    heard = heard_by_ffmpeg(converted, media[0][1], tmp_path)[200:3200]
    spectrum = np.abs(np.fft.rfft(heard)) ** 2
    tone = spectrum[440 * len(heard) // 8000]
    assert 10 * np.log10(tone / (spectrum.sum() - tone)) > 33  # G.711 itself gives about 37 dB
    assert heard.std() * 2**0.5 == pytest.approx(4096, rel=0.02)


@needs_ffmpeg
@pytest.mark.parametrize(("law", "name"), [("pcmu", "mulaw"), ("pcma", "alaw")])
def test_every_sample_decodes_to_within_its_step(law, name):
    samples = np.arange(-32768, 32768)
    command = [*FFMPEG, "-f", name, "-i", "-", "-f", "s16le", "-"]
    decoded = subprocess.run(command, input=audio.compand(samples.tolist(), law), capture_output=True, check=True)
    assert (abs(np.frombuffer(decoded.stdout, "<i2") - samples) <= abs(samples) / 32 + 8).all()


def test_a_tone_too_high_for_8_khz_is_removed_and_not_folded_down():
    tone = (10_000 * np.sin(2 * np.pi * 6000 * np.arange(4410) / 44100)).astype(int).tolist()
    assert np.abs(audio.Resampler(44100).convert(tone, 0)[20:]).max() < 100


def test_timestamps_follow_a_loss_and_a_wrap_and_so_do_sender_reports():
    bench = Bench("transcoder")
    start = 2**32 - 441
    stamps = [int.from_bytes(through(bench, rtp(bytes(882), 11, start + 441 * n))[4:8]) for n in (0, 1, 3, 2)]
    assert [stamp - stamps[0] for stamp in stamps] == [0, 80, 240, 160]
    report = struct.pack("!BBHIQIII", 0x80, 200, 6, 0xABCD, 5, 441, 4, 4 * 882)
    assert struct.unpack("!III", through(bench, report, dport=5005)[16:]) == (stamps[3], 4, 320)


def test_marker_contributors_and_extension_stay_and_padding_goes():
    extras = b"csrc" + b"\xbe\xde\x00\x01wxyz"
    result = through(Bench("transcoder"), rtp(extras + bytes(8) + b"\0\0\3", 0x80 | 97, 77, first=0xB1))
    assert result == rtp(extras + b"\xff" * 4, 0x80, 77, first=0x91)


def test_other_traffic_passes_unchanged():
    bench, noise = Bench("transcoder"), random.Random(0)
    iperf = [struct.pack("!iII", number, 1_800_000_000, 5) + bytes(1458) for number in (1, 2, -3)]
    # iperf3 starts with the time, which at this second reads as an RTP header with an L16 type.
    iperf3 = [b"6789"] + [struct.pack("!III", 0x800B0000, 5, number) + bytes(1436) for number in range(9)]
    encrypted = [noise.randbytes(200) for _ in range(3000)]
    not_l16 = [rtp(bytes(160), 0), rtp(bytes(160), 96), rtp(bytes(161))]
    for port, payloads in enumerate((iperf, iperf3, encrypted, not_l16), 5001):
        assert [through(bench, payload, dport=port) for payload in payloads] == payloads
    assert through(bench, rtp(bytes(320)), dport=53) == rtp(bytes(320))
    assert bench.out(tcp(payload=rtp(bytes(320)))) == [tcp(payload=rtp(bytes(320)))]
    assert bench.back(answer(udp(payload=rtp(bytes(320))))) == [answer(udp(payload=rtp(bytes(320))))]
    assert bench.counters()["transcoded"] == 0
