"""Real controllers and commands, for tests to talk to."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

import pytest

from chainpath.control.addresses import free_port
from chainpath.control.client import Client
from chainpath.model.errors import ChainpathError

ROOT = Path(__file__).parent.parent
BIN = Path(sys.executable).parent
# A virtual machine without hardware support needs all time-outs to be longer.
PATIENCE = float(os.environ.get("CHAINPATH_TEST_PATIENCE", 1))


def lacking(what):
    """Skip the test, except in CI, where a test that cannot run fails."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(what)


def wait_for(condition, seconds=30):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds * PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition did not come true"
        time.sleep(0.02)
    return value


def chainpath(*arguments, env=None, **options):
    command = [BIN / "chainpath", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | (env or {}), **options)


class ControllerProcess:
    """A controller on free ports with a store of its own. It can be killed and started again."""

    def __init__(self, folder, *flags, manager=False, env=None, scheme="http", token=None):
        self.port, self.openflow_port = free_port(), free_port()
        self.store, self.log, self.folder = folder / "controller.db", folder / "controller.log", folder
        self.env = os.environ | {"CHAINPATH_STORE": str(self.store)} | (env or {})
        if manager:
            ports = [f"--wsapi-port={self.port}", f"--ofp-tcp-listen-port={self.openflow_port}"]
            self.command = [BIN / "ryu-manager", *ports, *flags, ROOT / "controller/app.py"]
        else:
            ports = [f"--port={self.port}", f"--openflow-port={self.openflow_port}"]
            self.command = [BIN / "chainpath", "controller", *ports, *flags]
        self.url = f"{scheme}://127.0.0.1:{self.port}"
        self.client = Client(self.url, token or self.env.get("CHAINPATH_TOKEN"))

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, env=self.env, cwd=self.folder)
        wait_for(self._answers, 240)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def http(self, method, path, body=None, headers=None):
        """The status and the body, with nothing raised."""
        channel = HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            channel.request(method, path, json.dumps(body) if isinstance(body, dict) else body, headers or {})
            response = channel.getresponse()
            data = response.read().decode()
            return response.status, json.loads(data) if data and "json" in response.getheader("Content-Type") else data
        finally:
            channel.close()

    def _answers(self):
        assert self.process.poll() is None, self.log.read_text()
        with suppress(ChainpathError):
            return self.client.about()


@contextmanager
def start_controller(folder, *flags, **options):
    controller = ControllerProcess(folder, *flags, **options)
    try:
        controller.start()
        yield controller
    finally:
        controller.kill()
    assert "Traceback" not in controller.log.read_text(), controller.log.read_text().partition("Traceback")[2][:3000]
