"""`chainpath doctor`: what this machine can do, and how to mend what it cannot."""

import platform
from collections.abc import Iterator
from typing import Literal, NamedTuple

import typer

from chainpath import __version__
from chainpath.cli.common import AsJson, print_json, print_table


class Finding(NamedTuple):
    """Only "missing" stops an emulation."""

    check: str
    status: Literal["ok", "note", "missing"]
    detail: str


def doctor_command(as_json: AsJson = False) -> None:
    """Say what this machine can do, and how to mend what it cannot. Exits 1 if it cannot emulate."""
    findings = [*_software(), *_kernel(), *_ports()]
    if as_json:
        print_json([finding._asdict() for finding in findings])
    else:
        print_table(Finding._fields, findings)
    raise typer.Exit(int(any(finding.status == "missing" for finding in findings)))


def _software() -> Iterator[Finding]:
    from chainpath.control.openflow.choice import NAME
    from chainpath.emulation import capabilities

    yield Finding("simulation", "ok", f"chainpath {__version__} on Python {platform.python_version()}")
    yield Finding("controller", "ok", NAME)
    if packages := capabilities.missing_packages():
        yield Finding("system packages", "missing", f"run `sudo apt-get install {' '.join(packages)}`")
    else:
        yield Finding("system packages", "ok", "Mininet, Open vSwitch, iperf, tc and ethtool")


def _kernel() -> Iterator[Finding]:
    from chainpath.emulation import capabilities

    def finding(check: str, is_there: bool, has: str, status: Literal["note", "missing"], lacks: str) -> Finding:
        return Finding(check, "ok", has) if is_there else Finding(check, status, lacks)

    if not capabilities.is_root():
        yield Finding("root", "note", "emulation needs root on Linux; `sudo chainpath doctor` checks the kernel too")
        return
    modules = "a distribution's stock kernel has it; on Ubuntu, install linux-modules-extra-$(uname -r)"
    yield finding("namespaces", capabilities.has_namespaces(), "with veth", "missing", "run the container privileged")
    yield finding("link limits", capabilities.has_qdisc("htb"), "HTB", "missing", "run `sudo modprobe sch_htb`")
    yield finding(
        "link delays", capabilities.has_qdisc("netem"), "netem", "note", f"not emulated, for lack of netem: {modules}"
    )
    yield finding(
        "datapath",
        capabilities.has_kernel_datapath(),
        "kernel",
        "note",
        "userspace, which is slower: the kernel has no openvswitch module",
    )
    yield finding(
        "Open vSwitch", capabilities.ovs_is_running(), "running", "note", "not running; an emulation starts it"
    )


def _ports() -> Iterator[Finding]:
    from chainpath.control.addresses import OPENFLOW_PORT, free_port
    from chainpath.control.client import Client, NotListeningError
    from chainpath.model.errors import ChainpathError

    client = Client()
    try:
        yield Finding("REST port", "ok", f"a {client.about()['mode']} controller is listening at {client.url}")
    except NotListeningError:
        yield Finding("REST port", "ok", f"{client.port} is free")
        if free_port(OPENFLOW_PORT) != OPENFLOW_PORT:
            yield Finding("OpenFlow port", "note", f"{OPENFLOW_PORT} is busy; give ryu-manager --ofp-tcp-listen-port")
    except ChainpathError as error:
        yield Finding("REST port", "note", str(error))
