"""The controller on real Ryu and Open vSwitch, beside the floor of sending the same messages with no logic.

Usage: sudo .venv/bin/python scripts/benchmark_controller.py [NETWORK] [--held 2000]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from http.client import HTTPConnection
from itertools import count, cycle
from pathlib import Path
from statistics import median, quantiles
from typing import Any

from chainpath import ChainpathError, Planner, load_scenario
from chainpath.control.addresses import free_port
from chainpath.control.client import Client
from chainpath.emulation import Emulation, iperf, system
from chainpath.emulation.replay import order

SAMPLES = 200
SMALL_MBPS = 0.001
CUTS = 5


class Bench:
    def __init__(self, source: str, folder: str) -> None:
        scenario = load_scenario(source)
        self.network = scenario.network.model_copy(update={"policies": ()})
        small = (replace(request, bandwidth_mbps=SMALL_MBPS) for request in scenario.requests)
        planner = Planner(self.network)
        self._requests = cycle([request for request in small if planner.place(request).accepted])
        self._numbers, self._floor_port = count(), free_port()
        self.client = Client(f"http://127.0.0.1:{free_port()}")
        os.environ.update(CHAINPATH_URL=self.client.url, FLOOR_PORT=str(self._floor_port))
        flags = [f"--wsapi-port={self.client.port}", f"--ofp-tcp-listen-port={free_port()}"]
        flags += [f"--chainpath-store={folder}/store.db", f"--log-file={folder}/log", "--nouse-stderr"]
        self._command = [
            sys.executable,
            "-m",
            "chainpath.control.manager",
            *flags,
            str(Path(__file__).with_name("floor_app.py")),
        ]

    def start_controller(self) -> None:
        def answers() -> bool:
            with suppress(ChainpathError):
                return bool(self.client.about())
            return False

        self.process = subprocess.Popen(self._command, stderr=subprocess.DEVNULL)
        system.wait_until(answers, 120, "the controller did not start")

    def stop_controller(self) -> None:
        self.process.kill()
        self.process.wait()

    def connect(self) -> dict[str, Any]:
        number = next(self._numbers)
        body = order(next(self._requests), "udp", 10_000 + number % 50_000) | {"id": f"b{number}"}
        return dict(self.client.call("POST", "connections", body=body))

    def floor(self, command: str) -> float:
        """The seconds that it took inside the controller."""
        channel = HTTPConnection("127.0.0.1", self._floor_port)
        channel.request("POST", f"/{command}")
        seconds = float(json.load(channel.getresponse()))
        channel.close()
        return seconds

    def memory_mb(self) -> float:
        return int(Path(f"/proc/{self.process.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def timed(action: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    result = action()
    return time.perf_counter() - started, result


def latency(bench: Bench) -> None:
    """Turn and turn about, so that both meet the same switches in the same state."""
    ours, floors, bare = [], [], []
    for _ in range(SAMPLES):
        seconds, record = timed(bench.connect)
        bench.floor(f"copy/{record['id']}")
        bench.client.call("DELETE", "connections", record["id"])
        outside, inside = timed(lambda: bench.floor("send"))
        bench.floor("remove")
        ours.append(seconds * 1000)
        floors.append(outside * 1000)
        bare.append(inside * 1000)
    print(f"  set-up over REST: median {median(ours):.2f} ms, 99th percentile {quantiles(ours, n=100)[-1]:.2f}")
    for name, floor in (("over HTTP", floors), ("inside Ryu", bare)):
        print(f"  floor {name}: median {median(floor):.2f} ms, ratio {median(ours) / median(floor):.2f}")


def stream_lost_to_a_cut(bench: Bench, emulation: Emulation) -> None:
    """UDP at 1,000 packets a second, so that each lost packet is a millisecond."""
    lost, mbps = [], iperf.FRAME_BYTES * 8 / 1000
    for _ in range(CUTS):
        record = bench.connect()
        record = bench.client.call("PATCH", "connections", record["id"], body={"bandwidth_mbps": mbps})
        with iperf.Transfer(emulation, iperf.streams_for([record]), 2) as transfer:
            time.sleep(1)
            emulation.running.set_links(record["links"][:1], up=False)
            lost.append(transfer.results()[0].lost)
        emulation.running.set_links(record["links"][:1], up=True)
        emulation.reset()
    print(f"  stream lost to a link cut, in ms: {lost}")


def hold(bench: Bench, held: int) -> None:
    before_mb = bench.memory_mb()
    with ThreadPoolExecutor(4) as pool:
        seconds, records = timed(lambda: list(pool.map(lambda _: bench.connect(), range(held))))
    rules = sum(2 * (len(record["nodes"]) + len(record["services"])) for record in records)
    print(f"{held} connections held, with {rules} rules")
    print(f"  {held / seconds:.0f} set-ups a second; memory from {before_mb:.0f} to {bench.memory_mb():.0f} MB")
    latency(bench)
    [(link, crossing)] = Counter(link for record in records for link in set(record["links"])).most_common(1)
    seconds, _ = timed(lambda: bench.client.call("PATCH", "links", link, body={"up": False}))
    print(f"  {crossing} connections placed again in {seconds:.2f} s")
    bench.stop_controller()
    starting_s, _ = timed(bench.start_controller)
    seconds, _ = timed(
        lambda: system.wait_until(lambda: bench.client.call("GET", "network")["ready"], 300, "not ready")
    )
    print(f"  after kill -9: listening in {starting_s:.1f} s, reconciled {seconds:.1f} s later")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", nargs="?", default="example")
    parser.add_argument("--held", type=int, default=2000, choices=range(1, 10_000), metavar="COUNT")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.network, folder)
        bench.start_controller()
        try:
            with Emulation(bench.network) as emulation:
                print(f"{arguments.network} on {bench.client.about()['framework']}, empty")
                latency(bench)
                if emulation.scale == 1:
                    stream_lost_to_a_cut(bench, emulation)
                hold(bench, arguments.held)
        finally:
            bench.stop_controller()


if __name__ == "__main__":
    main()
