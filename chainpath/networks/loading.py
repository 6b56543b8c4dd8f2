"""From whatever NETWORK names to a network and its requests."""

import csv
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml

from chainpath.model.document import parse_network
from chainpath.model.network import Network
from chainpath.model.request import Request
from chainpath.networks.defaults import Defaults


@dataclass
class Scenario:
    """A network, the requests that come with it, and what was assumed to make them."""

    network: Network
    requests: Sequence[Request]
    assumptions: tuple[str, ...] = ()


def load_scenario(source: str | Path, *, seed: int = 0, defaults: Defaults | None = None) -> Scenario:
    """The built-in network or the file that `source` names."""
    if source == "example":
        return Scenario(*import_module("chainpath.networks.example").example())
    if source in ("network1", "network2"):
        return Scenario(*getattr(import_module("chainpath.networks.paper"), str(source))(seed))
    text = Path(source).read_text(encoding="utf-8-sig")
    return Scenario(parse_network(json.loads(text) if text.startswith("{") else yaml.safe_load(text)), [])


def load_network(source: str | Path, *, seed: int = 0) -> Network:
    """The network that `source` names."""
    return load_scenario(source, seed=seed).network


def load_requests(path: str | Path, network: Network | None = None) -> list[Request]:
    """The requests in a file."""
    return list(iter_requests(path, network))


def iter_requests(path: str | Path, network: Network | None = None) -> Iterator[Request]:
    """The requests in a file, one at a time."""
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            fields: dict[str, Any] = {key: row.pop(key) for key in ("id", "source", "destination")}
            fields["services"] = tuple(filter(None, row.pop("services").split(">")))
            yield Request(**fields, **{key: float(text) for key, text in row.items() if text})
