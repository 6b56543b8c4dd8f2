"""Importing this restarts the script under the checkout's .venv, so that `sudo python topo/...` needs no activation.

A copy of a topology that you run with chainpath's own Python does not need it.
"""

import os
import sys
from pathlib import Path

_VENV = Path(__file__).resolve().parent.parent / ".venv"

if Path(sys.prefix).resolve() != _VENV.resolve() and (_python := _VENV / "bin/python").exists():
    os.execv(_python, [str(_python), *sys.argv])

try:
    import chainpath  # noqa: F401
except ImportError:
    sys.exit("error: chainpath is not installed: run `sudo scripts/setup`")
