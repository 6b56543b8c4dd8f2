"""The connected switches, as a Fabric. This is the one place that sends."""

import socket
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from itertools import count
from typing import Any

import eventlet
from eventlet.event import Event

from chainpath.control.fabric import Inventory, Switch
from chainpath.control.openflow import encoding
from chainpath.control.openflow.framework import ofp, parser
from chainpath.steering.messages import Message

TIMEOUT_S = 5.0
SLICE = 200  # messages encoded between turns of the event loop, and confirmed by one barrier


class _Exchange:
    """Some messages to one switch, ended by a barrier, and what came back for them."""

    def __init__(self, datapath: Any, xids: list[int]) -> None:
        self.datapath, self.xids = datapath, xids
        self.replies: list[Any] = []
        self.failure: str | None = None
        self.done = Event()

    def finish(self, failure: str | None = None) -> None:
        if not self.done.ready():
            self.failure = self.failure or failure
            self.done.send()


class OpenFlowSwitches:
    """`changed` is called whenever `switches` would give another answer."""

    def __init__(self) -> None:
        self.changed: Callable[[], None] = lambda: None
        self._datapaths: dict[int, Any] = {}
        self._states: dict[int, Switch] = {}
        self._sessions = count(1)
        self._waiting: dict[tuple[Any, int], _Exchange] = {}

    def connected(self, datapath: Any) -> None:
        if (old := self._datapaths.get(datapath.id)) is not None:
            self._hang_up(old)
        self._datapaths[datapath.id] = datapath
        self.doubt(datapath)

    def disconnected(self, datapath: Any) -> None:
        for exchange in [each for each in self._waiting.values() if each.datapath is datapath]:
            exchange.finish("disconnected")
        if self._is_current(datapath):
            del self._datapaths[datapath.id], self._states[datapath.id]
            self.changed()

    def doubt(self, datapath: Any) -> None:
        """Start a new session, so that the switch's tables are checked."""
        self._update(datapath, next(self._sessions))

    def ports_changed(self, datapath: Any) -> None:
        if state := self._states.get(datapath.id):
            self._update(datapath, state.session)

    def answered(self, message: Any) -> None:
        """A barrier's reply, an error, or a part of some statistics."""
        if not (exchange := self._waiting.get((message.datapath, message.xid))):
            return
        if isinstance(message, parser.OFPErrorMsg):
            exchange.failure = exchange.failure or f"reported {encoding.error_name(message)}"
        elif message.xid == exchange.xids[-1]:
            exchange.finish()
        elif not isinstance(message, parser.OFPBarrierReply):
            exchange.replies.append(message)

    def switches(self, wanted: Iterable[int]) -> Mapping[int, Switch]:
        return {switch: self._states[switch] for switch in wanted if switch in self._states}

    def apply(self, messages: Iterable[Message]) -> dict[int, str]:
        failures, exchanges, encoded = {}, [], 0
        for switch, its_messages in _by_switch(messages).items():
            if (datapath := self._datapaths.get(switch)) is None:
                failures[switch] = "is not connected"
                continue
            for start in range(0, len(its_messages), SLICE):
                part = its_messages[start : start + SLICE]
                exchanges.append(
                    self._begin(datapath, [out for each in part for out in encoding.encode(datapath, each)])
                )
                if (encoded := encoded + len(part)) >= SLICE:
                    encoded = 0
                    eventlet.sleep()
        self._await(exchanges)
        return failures | {each.datapath.id: each.failure for each in exchanges if each.failure}

    def send(self, messages: Iterable[Message]) -> None:
        for switch, its_messages in _by_switch(messages).items():
            if (datapath := self._datapaths.get(switch)) is not None:
                _write(datapath, [out for each in its_messages for out in encoding.encode(datapath, each)])

    def inventories(self, switches: Collection[int]) -> dict[int, Inventory]:
        found = {}
        for switch, replies in self._ask(switches, parser.OFPFlowStatsRequest, parser.OFPMeterStatsRequest).items():
            found[switch] = inventory = Inventory([], set())
            for reply in replies:
                if isinstance(reply, parser.OFPFlowStatsReply):
                    inventory.rules.extend(encoding.rule_found(switch, stats) for stats in reply.body)
                else:
                    inventory.meters.update(stats.meter_id for stats in reply.body)
        return found

    def passed_bytes(self, switches: Collection[int]) -> dict[int, dict[int, int]]:
        return {
            switch: {stats.meter_id: encoding.bytes_passed(stats) for reply in replies for stats in reply.body}
            for switch, replies in self._ask(switches, parser.OFPMeterStatsRequest).items()
        }

    def _ask(self, switches: Collection[int], *requests: Callable[[Any], Any]) -> dict[int, list[Any]]:
        datapaths = [self._datapaths[switch] for switch in switches if switch in self._datapaths]
        exchanges = [self._begin(datapath, [request(datapath) for request in requests]) for datapath in datapaths]
        self._await(exchanges)
        return {exchange.datapath.id: exchange.replies for exchange in exchanges if not exchange.failure}

    def _begin(self, datapath: Any, messages: list[Any]) -> _Exchange:
        messages.append(parser.OFPBarrierRequest(datapath))
        exchange = _Exchange(datapath, [datapath.set_xid(message) for message in messages])
        self._waiting.update(((datapath, xid), exchange) for xid in exchange.xids)
        if not self._is_current(datapath) or not _write(datapath, messages):
            exchange.finish("disconnected")
        return exchange

    def _await(self, exchanges: list[_Exchange]) -> None:
        """A switch times out when nothing has moved for TIMEOUT_S. It is then dropped, and reconciled on return."""
        deadline = time.monotonic() + TIMEOUT_S
        for exchange in exchanges:
            while not exchange.done.ready():
                replies = len(exchange.replies)
                exchange.done.wait(max(deadline - time.monotonic(), 0.001))
                if exchange.done.ready() or len(exchange.replies) > replies:
                    deadline = time.monotonic() + TIMEOUT_S
                else:
                    exchange.finish(f"did not answer within {TIMEOUT_S:g} s")
                    self._hang_up(exchange.datapath)
            for xid in exchange.xids:
                del self._waiting[exchange.datapath, xid]

    def _is_current(self, datapath: Any) -> bool:
        """A switch that has connected again has another channel, and news from the old one is stale."""
        return self._datapaths.get(datapath.id) is datapath

    def _hang_up(self, datapath: Any) -> None:
        self.disconnected(datapath)
        with suppress(OSError):
            datapath.socket.shutdown(socket.SHUT_RDWR)

    def _update(self, datapath: Any, session: int) -> None:
        if self._is_current(datapath):
            up = frozenset(number for number, port in datapath.ports.items() if _is_up(port))
            self._states[datapath.id] = Switch(session, up)
            self.changed()


def _is_up(port: Any) -> bool:
    return not (port.state & ofp.OFPPS_LINK_DOWN or port.config & ofp.OFPPC_PORT_DOWN)


def _by_switch(messages: Iterable[Message]) -> dict[int, list[Message]]:
    grouped = defaultdict(list)
    for message in messages:
        grouped[message.switch].append(message)
    return grouped


def _write(datapath: Any, messages: list[Any]) -> bool:
    """One write for all of them: the switch then handles them in one turn of its own loop."""
    for message in messages:
        if message.xid is None:
            datapath.set_xid(message)
        message.serialize()
    return bool(datapath.send(b"".join(message.buf for message in messages)))
