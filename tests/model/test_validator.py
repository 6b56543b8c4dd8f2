from dataclasses import replace

import pytest

from chainpath import Placement, PlacementError, Request, validate
from chainpath.model.placement import Stop
from tests.placement.instances import build

NETWORK = build([("a", "b", 0.1, 100), ("b", "c", 0.2, 100)], b=(100, "fg"), c=(100, "f"))
REQUEST = Request("r", "a", "c", 10, ("f", "g"))
STOPS = (Stop("f", "c", 2), Stop("g", "b", 3))
SOUND = Placement(REQUEST, "test", 2.7, ("a", "b", "c", "b", "c"), (0, 1, 1, 1), STOPS)


def test_a_walk_may_revisit_and_may_meet_its_bound_exactly():
    assert validate(NETWORK, replace(SOUND, request=replace(REQUEST, max_delay_ms=2.7))) is None


def test_a_record_gives_the_placement_back():
    assert Placement.from_record(REQUEST, SOUND.record()) == SOUND


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"nodes": ()}, "0 nodes for 4 links"),
        ({"nodes": ("b", "b", "c", "b", "c")}, "not at the source"),
        ({"nodes": ("a", "b", "c", "b", "a")}, "not at the destination"),
        ({"links": (0, 1, 1, -1)}, "link -1, which is not in the network"),
        ({"links": (0, 1, 1, 2)}, "link 2, which is not in the network"),
        ({"links": (0, 1, 1, True)}, "link True, which is not in the network"),
        ({"links": (0, 1, 0, 1)}, "does not join them"),
        ({"services": STOPS[:1]}, "runs the services"),
        ({"services": STOPS[::-1]}, "runs the services"),
        ({"services": (STOPS[0], Stop("g", "b", 1))}, "before the service"),
        ({"services": (STOPS[0], Stop("g", "b", 4))}, "not on that node"),
        ({"services": (STOPS[0], Stop("g", "b", -2))}, "not on that node"),
        ({"services": (STOPS[0], Stop("g", "c", 4))}, "does not offer it"),
        ({"delay_ms": 2.6}, "takes 2.7 ms"),
        ({"delay_ms": float("nan")}, "takes 2.7 ms"),
        ({"request": replace(REQUEST, max_delay_ms=2.699999)}, "over the bound"),
        ({"request": Request("r", "z", "z", 1), "nodes": ("z",), "links": (), "services": ()}, "not in the network"),
    ],
)
def test_each_fault_is_named(change, fault):
    with pytest.raises(PlacementError, match=fault):
        validate(NETWORK, replace(SOUND, **change))
