"""The built-in network `example`, which example.yaml beside this file describes."""

from importlib.resources import files

import yaml

from chainpath.model.network import Network
from chainpath.model.request import Request


def example() -> tuple[Network, list[Request]]:
    """Six nodes with loops and parallel links, and five requests. The last finds both links out of `a` too full."""
    document = yaml.safe_load(files("chainpath.networks").joinpath("example.yaml").read_text(encoding="utf-8"))
    return Network.model_validate(document), [
        Request("r1", "a", "f", 20, ("firewall", "nat", "transcoder")),
        Request("r2", "a", "e", 30, ("firewall", "ids")),
        Request("r3", "f", "c", 10, ("nat",)),
        Request("r4", "b", "e", 15),
        Request("r5", "a", "d", 90, ("firewall",)),
    ]
