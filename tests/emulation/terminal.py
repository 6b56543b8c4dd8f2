"""Typing at the Mininet prompt, on a real terminal."""

import os
import pty
import select
import subprocess
from contextlib import contextmanager

from tests.support import ROOT


@contextmanager
def prompt(*command):
    """Gives a function that types a line and returns what was shown. At the end, `exit` must succeed."""
    terminal, its_side = pty.openpty()
    process = subprocess.Popen(command, stdin=its_side, stdout=its_side, stderr=its_side, cwd=ROOT)

    def read():
        screen = ""
        while "mininet> " not in screen:
            assert select.select([terminal], [], [], 120)[0], screen
            screen += os.read(terminal, 4096).decode()
        return screen

    def type_in(line):
        os.write(terminal, f"{line}\n".encode())
        return read()

    try:
        assert "ready" in read()
        yield type_in
        os.write(terminal, b"exit\n")
        assert process.wait(60) == 0
    finally:
        process.terminate()
        process.wait()
        os.close(terminal)
        os.close(its_side)
