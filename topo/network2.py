"""The paper's Network 2: two halves joined by 192 narrow links, which its 200 requests must cross.

sudo python topo/network2.py
mininet> connect r1 r2 r3
mininet> iperf
"""

import project_python  # noqa: F401

from chainpath.emulation import run
from chainpath.networks.paper import network2

if __name__ == "__main__":
    run(*network2(seed=0))
