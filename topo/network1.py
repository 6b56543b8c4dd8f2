"""The paper's Network 1: 96 nodes in 12 ASes, with just enough capacity for its 10,000 requests.

sudo python topo/network1.py
mininet> connect r1 r2 r3
mininet> iperf
"""

import project_python  # noqa: F401

from chainpath.emulation import run
from chainpath.networks.paper import network1

if __name__ == "__main__":
    run(*network1(seed=0))
