import numpy as np
import pytest

from chainpath.evaluation.intervals import Estimate
from chainpath.evaluation.reproduction.claims import every, exceeds, within


@pytest.mark.parametrize(
    ("mean", "margin", "verdict"),
    [
        (40, 5, "holds"),
        (44, 2, "inconclusive"),
        (40, 9, "inconclusive"),
        (32, 2, "does not hold"),
        (48, 2, "does not hold"),
    ],
)
def test_a_claim_of_size_needs_the_whole_interval(mean, margin, verdict):
    assert within(Estimate(mean, margin), 35, 45) == verdict


@pytest.mark.parametrize(
    ("more", "verdict"),
    [
        ([1, 1.1, 0.9], "holds"),
        ([9, -1, 4], "inconclusive"),
        ([0, 0, 0], "does not hold"),
        ([-1, -1.1, -0.9], "does not hold"),
    ],
)
def test_a_claim_of_order_is_judged_seed_by_seed(more, verdict):
    by_seed = np.array([10.0, 500, 90])

    assert exceeds(by_seed + more, by_seed) == verdict


def test_a_claim_is_as_weak_as_its_weakest_part():
    assert every(["holds", "holds"]) == "holds"
    assert every(["holds", "inconclusive"]) == "inconclusive"
    assert every(["inconclusive", "does not hold", "holds"]) == "does not hold"
