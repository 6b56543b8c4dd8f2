"""What the controller tells switches, as plain data. Field names are OpenFlow 1.3's, as Ryu spells them."""

from typing import NamedTuple

IN_PORT = 0xFFFFFFF8
TABLE = 0xFFFFFFF9
CONTROLLER = 0xFFFFFFFD

Fields = tuple[tuple[str, int | str], ...]


def fields(**values: int | str | None) -> Fields:
    """Header fields in one fixed order, without those that are None."""
    return tuple(sorted((name, value) for name, value in values.items() if value is not None))


class Rule(NamedTuple):
    """A flow entry. A packet passes the meter, is rewritten, is sent out, and goes on to the next table.

    With neither `output` nor `goto` the packet is dropped.
    """

    switch: int
    table: int
    priority: int
    match: Fields
    cookie: int = 0
    meter: int | None = None
    rewrite: Fields = ()
    output: int | None = None
    goto: int | None = None
    lifetime_s: int = 0
    watched: bool = False  # the switch reports its removal

    @property
    def key(self) -> tuple[int, int, int, Fields]:
        """A rule replaces the one that has the same key."""
        return self.switch, self.table, self.priority, self.match


class Meter(NamedTuple):
    """A policer, in kbit/s and kbit or else in packets. `exists` changes one that the switch already has."""

    switch: int
    id: int
    rate: int
    burst: int
    packets: bool = False
    exists: bool = False


class DeleteRule(NamedTuple):
    switch: int
    table: int
    priority: int
    match: Fields


class DeleteRules(NamedTuple):
    """Delete every rule with this cookie."""

    switch: int
    cookie: int


class DeleteMeter(NamedTuple):
    switch: int
    id: int


class Clear(NamedTuple):
    """Delete all of a switch's rules and meters."""

    switch: int


class PacketOut(NamedTuple):
    """Send a frame out of a port, or through the tables if the port is TABLE."""

    switch: int
    port: int
    frame: bytes


Message = Rule | Meter | DeleteRule | DeleteRules | DeleteMeter | Clear | PacketOut
