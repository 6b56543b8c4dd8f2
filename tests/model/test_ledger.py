from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chainpath import CapacityError, ChainpathError, InputError, Ledger, Placement, PlacementError, Request
from chainpath.model.placement import Stop
from tests.placement.instances import build

NETWORK = build([("a", "b", 1, 100), ("b", "c", 1, 100)], c=(120, "f"))


def there_and_back(mbps, stops=1, name="r"):
    """Crosses link 0 once and link 1 twice."""
    request = Request(name, "a", "b", mbps, ("f",) * stops)
    return Placement(request, "test", 3 + stops, ("a", "b", "c", "b"), (0, 1, 1), (Stop("f", "c", 2),) * stops)


def free(ledger):
    return ledger.free_mbps(0), ledger.free_mbps(1), ledger.free_mips("c")


def test_every_crossing_and_every_stop_counts():
    ledger = Ledger(NETWORK)
    ledger.reserve(there_and_back(30, stops=2))
    assert free(ledger) == (70, 40, 60)


@pytest.mark.parametrize(
    ("placement", "message"),
    [
        (there_and_back(50.000001), r"needs 100.000002 Mbit/s on link 1 \(b - c\), which has 100 Mbit/s free"),
        (there_and_back(50, stops=3), "needs 150 MIPS on node c, which has 120 MIPS free"),
    ],
)
def test_what_does_not_fit_takes_nothing(placement, message):
    ledger = Ledger(NETWORK)
    for attempt in (ledger.check, ledger.reserve):
        with pytest.raises(CapacityError, match=message):
            attempt(placement)
    assert free(ledger) == (100, 100, 120)


def test_tenths_fill_a_link_exactly():
    ledger = Ledger(NETWORK)
    for _ in range(500):
        ledger.reserve(there_and_back(0.1))
    assert ledger.free_mbps(1) == 0


@given(st.lists(st.floats(1e-6, 2), max_size=20), st.randoms())
def test_any_order_of_release_returns_to_the_start(bandwidths, rng):
    ledger, placements = Ledger(NETWORK), [there_and_back(mbps) for mbps in bandwidths]
    for placement in placements:
        ledger.reserve(placement)
    rng.shuffle(placements)
    for placement in placements:
        ledger.release(placement)
    assert free(ledger) == (100, 100, 120)


def test_only_what_is_reserved_can_be_released():
    ledger, held = Ledger(NETWORK), there_and_back(10)
    ledger.reserve(held)
    ledger.reserve(there_and_back(10, name="other"))
    ledger.release(Placement.from_record(held.request, held.record()))
    for stranger in (held, there_and_back(5, name="other")):
        with pytest.raises(ChainpathError, match="not reserved"):
            ledger.release(stranger)
    assert free(ledger) == (90, 80, 110)


@pytest.mark.parametrize(
    "fail", [lambda ledger: ledger.set_link_up(1, False), lambda ledger: ledger.set_service_up("c", "f", False)]
)
def test_what_is_down_can_be_released_but_not_reserved(fail):
    ledger = Ledger(NETWORK)
    ledger.reserve(there_and_back(10))
    fail(ledger)
    with pytest.raises(CapacityError, match="which is down"):
        ledger.reserve(there_and_back(1))
    ledger.release(there_and_back(10))
    assert free(ledger) == (100, 100, 120)


def test_a_copy_goes_its_own_way():
    ledger = Ledger(NETWORK)
    ledger.reserve(there_and_back(10))
    twin = ledger.copy()
    twin.release(there_and_back(10))
    twin.set_link_up(0, False)
    twin.set_service_up("c", "f", False)
    assert (free(ledger), ledger.is_link_up(0), ledger.is_service_up("c", "f")) == ((90, 80, 110), True, True)
    ledger.release(there_and_back(10))


def test_an_unsound_placement_is_not_reserved():
    with pytest.raises(PlacementError):
        Ledger(NETWORK).reserve(replace(there_and_back(1), links=(0, 0, 0)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda ledger: ledger.free_mbps(-1), "unknown link -1"),
        (lambda ledger: ledger.set_link_up(2, False), "unknown link 2"),
        (lambda ledger: ledger.free_mips("C"), "did you mean 'c'"),
        (lambda ledger: ledger.set_service_up("a", "f", False), "does not offer 'f'"),
    ],
)
def test_unknown_names_are_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call(Ledger(NETWORK))
