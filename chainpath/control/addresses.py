"""Where a controller is found. Clients import this, so it needs the standard library alone."""

import os
import socket
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path

DEFAULT_HOST = "127.0.0.1"
REST_PORT = 8080
OPENFLOW_PORT = 6653
# Read by every controller on the machine, and by its clients for the token.
SITE_CONFIG = Path(os.environ.get("CHAINPATH_CONFIG") or "/etc/chainpath/controller.conf")


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def free_port(preferred: int = 0) -> int:
    """The preferred loopback port if nothing is listening on it, or else any free one."""
    with suppress(OSError), socket.create_server((DEFAULT_HOST, preferred)) as probe:
        return int(probe.getsockname()[1])
    with socket.create_server((DEFAULT_HOST, 0)) as probe:
        return int(probe.getsockname()[1])
