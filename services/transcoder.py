"""The transcoder from 16-bit PCM to G.711, with formats to edit. Its code is chainpath/functions/transcoder.py.

python services/transcoder.py --read sample.pcap --write out.pcap
"""

from chainpath.functions.runner import main
from chainpath.functions.transcoder import Transcoder

SETTINGS = {
    "codec": "pcmu",  # or "pcma"
    # A dynamic payload type means what the sender's SDP says, here "a=rtpmap:97 L16/8000/1".
    "payload_type": 97,
    "rate_hz": 8000,
    "channels": 1,
}

if __name__ == "__main__":
    main(Transcoder, SETTINGS)
