"""What this machine can do, and how to mend what it cannot."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from chainpath.emulation import system
from chainpath.model.errors import ChainpathError

# Each program, and the Debian or Ubuntu package that has it.
PROGRAMS = {
    "mnexec": "mininet",
    "ifconfig": "net-tools",
    "ovs-vsctl": "openvswitch-switch",
    "ip": "iproute2",
    "tc": "iproute2",
    "ethtool": "ethtool",
    "nsenter": "util-linux",
    "sysctl": "procps",
    "iperf": "iperf",
}
_OVS_CTL = ("/usr/share/openvswitch/scripts/ovs-ctl", "/usr/local/share/openvswitch/scripts/ovs-ctl")


def missing_packages() -> list[str]:
    path = system.search_path()
    return sorted({package for program, package in PROGRAMS.items() if not shutil.which(program, path=path)})


def is_root() -> bool:
    return sys.platform == "linux" and os.geteuid() == 0


def has_namespaces() -> bool:
    return system.works("unshare", "--net", "ip", "link", "add", "type", "veth")


def has_qdisc(name: str) -> bool:
    """Tried in a namespace that ends with the command."""
    return system.works("unshare", "--net", "tc", "qdisc", "add", "dev", "lo", "root", name)


def has_kernel_datapath() -> bool:
    return Path("/sys/module/openvswitch").exists() or system.works("modprobe", "openvswitch")


def ovs_is_running() -> bool:
    return system.works("ovs-vsctl", "--timeout=5", "show") and system.works("ovs-appctl", "--timeout=5", "version")


def require_root() -> None:
    if not is_root():
        raise ChainpathError("emulation needs root on Linux: run the command again with sudo")


def require_emulation() -> None:
    """Raise one line on the first thing that is lacking. Start Open vSwitch if it is not running."""
    require_root()
    if packages := missing_packages():
        raise ChainpathError(f"system packages are missing: run `sudo apt-get install {' '.join(packages)}`")
    if not has_namespaces():
        raise ChainpathError("cannot make network namespaces and veth pairs: in a container, run it privileged")
    if not has_qdisc("htb"):
        raise ChainpathError("the kernel has no HTB queue to limit links with: run `sudo modprobe sch_htb`")
    if not ovs_is_running():
        _start_ovs()


def _start_ovs() -> None:
    script = next((path for path in _OVS_CTL if Path(path).exists()), None)
    if Path("/run/systemd/system").is_dir():
        system.attempt("systemctl", "start", "openvswitch-switch")
    if script and not ovs_is_running():
        # Not through `system`: the daemons would inherit its pipes, and it would wait for them to close.
        quiet = subprocess.DEVNULL
        subprocess.run(
            [script, "start", "--system-id=random"], stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True
        )
    if not ovs_is_running():
        raise ChainpathError("Open vSwitch would not start: see /var/log/openvswitch/ovs-vswitchd.log")


if __name__ == "__main__":  # the last step of scripts/setup
    try:
        require_emulation()
    except ChainpathError as error:
        print(f"this machine can simulate but not emulate: {error}", file=sys.stderr)
