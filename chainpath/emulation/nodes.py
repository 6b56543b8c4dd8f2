"""Mininet's classes, changed so that all they make is marked, and cables can be made in bulk."""

import subprocess
from typing import Any

from mininet.link import Link
from mininet.node import Host, Node, OVSSwitch, RemoteController

from chainpath.emulation import ownership, system


class _Marked(Node):
    def _popen(self, command: list[str], **options: Any) -> "subprocess.Popen[Any]":
        options.setdefault("env", ownership.environment())
        return subprocess.Popen(command, **options)


class MarkedHost(_Marked, Host):
    pass


class MarkedSwitch(_Marked, OVSSwitch):
    def bridgeOpts(self) -> str:
        return f"{super().bridgeOpts()} {ownership.BRIDGE_MARK}"

    @classmethod
    def batchStartup(cls, switches: list[Any], run: Any = None) -> Any:
        """Mininet's own way of running ovs-vsctl ignores a failure."""
        return super().batchStartup(switches, lambda command, **_: system.run("sh", "-c", command))


class Remote(_Marked, RemoteController):
    def checkListening(self) -> None:
        """Its REST API has answered already, which says more than Mininet's telnet."""


class Cable(Link):
    """A veth pair that exists already."""

    def __init__(self, *nodes: Node, **options: Any) -> None:
        super().__init__(*nodes, **options | {"addr1": None, "addr2": None, "up": None})

    @classmethod
    def makeIntfPair(cls, *_: Any, **__: Any) -> None:
        pass
