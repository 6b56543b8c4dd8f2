"""The network of example.yaml. Copy both to make your own, or build a `chainpath.Network` here in code.

sudo python topo/example.py
mininet> connect a f --bandwidth 20 --services firewall,nat,transcoder
mininet> iperf c1
"""

from pathlib import Path

import project_python  # noqa: F401

from chainpath import Request, load_network
from chainpath.emulation import run

network = load_network(Path(__file__).with_name("example.yaml"))

# At the prompt, `requests` lists these and `connect r1` places one.
requests = [
    Request("r1", "a", "f", bandwidth_mbps=20, services=("firewall", "nat", "transcoder")),
    Request("r2", "b", "e", bandwidth_mbps=10, services=("ids",)),
]

if __name__ == "__main__":
    run(network, requests)
