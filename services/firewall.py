"""The firewall, with rules to edit. Its code is chainpath/functions/firewall.py.

python services/firewall.py --read sample.pcap --write out.pcap
"""

from chainpath.functions.firewall import Firewall
from chainpath.functions.runner import main

SETTINGS = {
    # The first rule that matches decides on a new flow. Replies to an allowed flow need no rule.
    "rules": [
        {"action": "deny", "protocol": "tcp", "destination_port": 23},
        {"action": "allow", "direction": "in", "protocol": "icmp"},
    ],
    # Where no rule matches, "allow" lets the source's TCP, UDP and ICMP out, and "deny" lets nothing through.
    "default": "allow",
}

if __name__ == "__main__":
    main(Firewall, SETTINGS)
