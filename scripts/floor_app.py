"""For benchmark_controller.py: the controller, with a second port on which it only sends flow-mods and barriers."""

import json
import os
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import eventlet
from eventlet import wsgi

from chainpath.control import app, serving
from chainpath.steering.messages import DeleteMeter, DeleteRules, Message

SPARE_SERIAL = 0xFF0000


class Floor(app.ChainpathApp):
    """POST /copy/ID works out that connection's messages again under a spare label; /send and /remove do only that."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        listener = serving.listen("127.0.0.1", int(os.environ["FLOOR_PORT"]), "floor")
        eventlet.spawn(wsgi.server, listener, self._serve, log=self.logger, log_output=False)

    def _serve(self, environ: dict[str, Any], start_response: Callable[..., None]) -> list[bytes]:
        command, _, id = environ["PATH_INFO"][1:].partition("/")
        started = time.perf_counter()
        if command == "copy":
            original = self.controller.connection(id)
            spare = original.match.model_copy(update={"destination_port": 65535})
            copy = replace(original, serial=SPARE_SERIAL, match=spare)
            self._messages: dict[str, list[Message]] = {
                "send": [*copy.meters, *copy.route.rules],
                "remove": [
                    *(DeleteRules(switch, copy.route.cookie) for switch in copy.route.switches),
                    *(DeleteMeter(meter.switch, meter.id) for meter in copy.meters),
                ],
            }
        elif failures := self.switches.apply(self._messages[command]):
            raise RuntimeError(failures)
        seconds = time.perf_counter() - started
        start_response("200 OK", [])
        return [json.dumps(seconds).encode()]
