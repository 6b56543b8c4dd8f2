"""Keeping a process alive: a service, or the emulation's own controller."""

import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from chainpath.emulation import ownership
from chainpath.model.errors import ChainpathError

_STEADY_S = 5.0  # a process that lived this long is started again at once
_MAX_PAUSE_S = 5.0

Process = subprocess.Popen[bytes]


class Supervised:
    """Starts at once. `came_up` waits for a new process to be ready and says if it is; `on_change` hears the result."""

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        log: Path,
        came_up: Callable[[Process], bool],
        on_change: Callable[[bool], None] = lambda up: None,
    ) -> None:
        self.name, self._command, self._log, self._came_up, self._on_change = name, command, log, came_up, on_change
        self._environment = ownership.environment()
        self._stopping, self._tried, self._guard = threading.Event(), threading.Event(), threading.Lock()
        self._was_up = False
        self.process = self._start()
        self._thread = threading.Thread(target=self._watch, name=name, daemon=True)
        self._thread.start()

    def wait_until_up(self, seconds: float) -> None:
        if not self._tried.wait(seconds) or not self._was_up:
            last = self._log.read_text(errors="replace").strip().splitlines()[-1:]
            raise ChainpathError(f"{self.name} did not start: {''.join(last).removeprefix('error: ') or 'no answer'}")

    def stop(self) -> None:
        with self._guard:
            self._stopping.set()
            self.process.kill()
        self._thread.join(_MAX_PAUSE_S)  # a child of the process may be holding its output open

    def _start(self) -> Process:
        # The process is to exit when its standard input closes, which it does even if this one is killed.
        with self._log.open("ab") as log:
            pipe = subprocess.PIPE
            return subprocess.Popen(
                self._command, stdin=pipe, stdout=pipe, stderr=log, env=self._environment, start_new_session=True
            )

    def _watch(self) -> None:
        pause_s = 0.0
        while True:
            started = time.monotonic()
            if self.process.returncode is None:  # or else the last attempt could not even start one
                self._see_out(self.process)
            pause_s = 0.0 if time.monotonic() - started > _STEADY_S else min(pause_s * 2 + 0.1, _MAX_PAUSE_S)
            if not self._was_up or self._stopping.wait(pause_s):
                return
            with self._guard, suppress(OSError):
                if not self._stopping.is_set():
                    self.process = self._start()

    def _see_out(self, process: Process) -> None:
        with process:
            if self._came_up(process):
                if self._was_up:
                    self._on_change(True)
                self._was_up = True
            self._tried.set()
            # What it prints goes to its log, or else a full pipe would stop it.
            for line in process.stdout or ():
                with self._log.open("ab") as log:
                    log.write(line)
            process.wait()
        if not self._stopping.is_set():
            self._on_change(False)
