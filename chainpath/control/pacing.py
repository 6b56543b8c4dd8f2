"""Long loops that leave the switches' keep-alives time to be answered."""

import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

TURN_S = 0.02

Item = TypeVar("Item")


def yielding(items: Iterable[Item]) -> Iterator[Item]:
    """The items, with a pause now and then. Under eventlet, that lets everything else run."""
    since = time.monotonic()
    for item in items:
        yield item
        if time.monotonic() - since > TURN_S:
            time.sleep(0)
            since = time.monotonic()
