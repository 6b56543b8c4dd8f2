"""The one module that decides between Ryu and OS-Ken, its fork. It imports neither."""

import os
from importlib import metadata
from importlib.util import find_spec

IS_RYU = find_spec("ryu") is not None and os.environ.get("CHAINPATH_FRAMEWORK") != "os-ken"
PACKAGE = "ryu" if IS_RYU else "os_ken"
NAME = f"Ryu {metadata.version('ryu')}" if IS_RYU else f"OS-Ken {metadata.version('os-ken')}"
