"""The manual's commands that need an emulation."""

import subprocess
import sys

from chainpath.control.addresses import free_port
from tests.emulation.terminal import prompt
from tests.pages import blocks, run_block
from tests.support import BIN


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.setenv("CHAINPATH_URL", f"http://127.0.0.1:{free_port()}")
    with prompt(BIN / "chainpath", "emulate", "example") as type_in:
        lines = "".join(blocks("docs/tutorial.md", "console")).splitlines()
        screen = "".join(type_in(line.removeprefix("mininet> ")) for line in lines)
        assert "error" not in screen.replace("errors 0", "")
        assert "3 received" in screen
        assert "video: reserved 20 Mbit/s, measured" in screen
        shell = "".join(run_block(block, tmp_path) for block in blocks("docs/tutorial.md", "sh") if "sudo" in block)
        assert shell.count("the probe reached the destination") == 2
        assert "d is drained; moved: video" in shell


def test_the_python_example():
    done = subprocess.run(
        [sys.executable, "-c", *blocks("docs/emulation.md", "python")], capture_output=True, text=True
    )
    assert "['a', 'b', 'd', 'f']" in done.stdout, done.stderr
    assert "1 received" in done.stdout
