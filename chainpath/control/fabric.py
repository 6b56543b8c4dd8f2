"""What the controller needs of the switches, and the stand-in for them in planning mode."""

from collections.abc import Collection, Container, Iterable, Mapping
from typing import NamedTuple, Protocol

from chainpath.steering.messages import Message, Rule


class Switch(NamedTuple):
    """A connected switch. Its `session` changes whenever its tables can no longer be trusted."""

    session: int
    ports_up: Container[int]


class Inventory(NamedTuple):
    """What a switch holds. Of each rule only the key and the cookie are filled in."""

    rules: list[Rule]
    meters: set[int]


class Fabric(Protocol):
    """The switches. Calls that ask them something block until they answer or time out."""

    def switches(self, wanted: Iterable[int]) -> Mapping[int, Switch]:
        """Those of the wanted switches that are connected."""

    def apply(self, messages: Iterable[Message]) -> dict[int, str]:
        """Send, wait for barriers, and return what went wrong, by switch."""

    def send(self, messages: Iterable[Message]) -> None:
        """Send, and wait for nothing."""

    def inventories(self, switches: Collection[int]) -> dict[int, Inventory]:
        """Of the switches that answered."""

    def passed_bytes(self, switches: Collection[int]) -> dict[int, dict[int, int]]:
        """The bytes that each meter has let through, by switch and meter, of the switches that answered."""


class NoSwitches:
    """Planning mode: every switch and port is there and agrees to everything, and nothing is measured."""

    _SWITCH = Switch(0, range(1 << 32))

    def switches(self, wanted: Iterable[int]) -> Mapping[int, Switch]:
        return dict.fromkeys(wanted, self._SWITCH)

    def apply(self, messages: Iterable[Message]) -> dict[int, str]:
        return {}

    def send(self, messages: Iterable[Message]) -> None:
        pass

    def inventories(self, switches: Collection[int]) -> dict[int, Inventory]:
        return {switch: Inventory([], set()) for switch in switches}

    def passed_bytes(self, switches: Collection[int]) -> dict[int, dict[int, int]]:
        return {}
