"""The intrusion detector, with signatures to edit. Its code is chainpath/functions/ids.py.

python services/ids.py --read sample.pcap --write out.pcap
"""

from chainpath.functions.ids import Ids
from chainpath.functions.runner import main

SETTINGS = {
    "signatures": [
        {"name": "password file", "content": "/etc/passwd", "protocol": "tcp", "port": 80, "action": "drop"},
        {"name": "SQL injection", "content": "union select", "ignore_case": True},
        {"name": "run of no-ops", "hex": "90 90 90 90 90 90 90 90"},
    ],
    "action": "alert",  # for the signatures that name none
}

if __name__ == "__main__":
    main(Ids, SETTINGS)
