"""The NAT, with its time-outs to edit. Its code is chainpath/functions/nat.py.

python services/nat.py --read sample.pcap --write out.pcap
"""

from chainpath.functions.nat import Nat
from chainpath.functions.runner import main

# How long an unused mapping lasts. The outside address is no setting: each connection has its own, in 10.128.0.0/13.
SETTINGS = {"tcp_idle_s": 7440, "udp_idle_s": 300, "icmp_idle_s": 60}

if __name__ == "__main__":
    main(Nat, SETTINGS)
