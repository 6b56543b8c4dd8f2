"""The paper's claims, each judged against our intervals by one of two rules."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from math import inf
from typing import Any, Literal, NamedTuple

from chainpath.evaluation.intervals import Estimate, estimate
from chainpath.evaluation.reproduction.plan import NETWORK1, NETWORK2, NETWORKS, PAPER_ALGORITHMS, Setting
from chainpath.evaluation.reproduction.study import Study
from chainpath.model.arrays import Floats

Verdict = Literal["holds", "does not hold", "inconclusive"]

ABOUT_POINTS = 5
START_ATTEMPTS = 10
EXHAUSTED_PERCENT = 95

PAPER_ACCEPTED_PERCENT = {"random": 40, "layered": 70, "step-search": 70}
PAPER_IDLE_PERCENT = {"random": 45, "layered": 63, "step-search": 80}
PAPER_TIME_MS = {
    NETWORK1: {"random": 2830, "layered": 13_140, "step-search": 29_300},
    NETWORK2: {"random": 40, "layered": 480, "step-search": 700},
}
CALIBRATED = {
    (NETWORK1, "accepted_percent", "layered"),
    (NETWORK1, "accepted_percent", "step-search"),
    (NETWORK2, "idle_percent", "random"),
    (NETWORK2, "idle_percent", "step-search"),
}


class Claim(NamedTuple):
    """`ours` holds what the verdict rests on, all in `unit`."""

    source: str
    network: str
    statement: str
    ours: Mapping[str, Estimate]
    unit: str
    verdict: Verdict
    calibrated: bool = False  # whether a default was chosen to make it hold

    def lines(self) -> list[str]:
        """Our figures in words."""
        several = len(self.ours) > 1
        return [
            f"{f'{name}: ' if several else ''}{value.text(_digits(value))} {self.unit}"
            for name, value in self.ours.items()
        ]

    def record(self) -> dict[str, Any]:
        """The claim, ready for JSON."""
        ours = {
            name: dict(zip(("mean", "low", "high"), value.cells(), strict=True)) for name, value in self.ours.items()
        }
        return self._asdict() | {"ours": ours}


def within(value: Estimate, least: float, most: float) -> Verdict:
    """A claim of size holds if the whole interval is in the range, and fails if none of it is."""
    if least <= value.low and value.high <= most:
        return "holds"
    return "does not hold" if value.high < least or most < value.low else "inconclusive"


def exceeds(larger: Floats, smaller: Floats) -> Verdict:
    """A claim of order holds if the interval of the differences, seed by seed, is above zero, and fails if none is."""
    difference = estimate(larger - smaller)
    if difference.low > 0:
        return "holds"
    return "does not hold" if difference.high <= 0 else "inconclusive"


def every(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict on a claim that has several parts."""
    return min(verdicts, key=("does not hold", "inconclusive", "holds").index)


def judge(study: Study) -> list[Claim]:
    """Every claim, in the paper's order."""
    return [
        *_about(study, "Figure 4", NETWORK1, "accepted_percent", "{} accepts about {}%", PAPER_ACCEPTED_PERCENT),
        *_overprovisioning(study.on_grid_seeds()),
        *_first_drops(study),
        *(
            _order(study, "Figure 8", network, "link_usage_mbps_ms", "Mbit/s·ms", ("layered", "step-search", "random"))
            for network in NETWORKS
        ),
        *_about(study, "Figure 9", NETWORK1, "idle_percent", "{} leaves about {}% of nodes idle", PAPER_IDLE_PERCENT),
        *_about(study, "Figure 9", NETWORK2, "idle_percent", "{} leaves about {}% of nodes idle", PAPER_IDLE_PERCENT),
        *(_order(study.on_grid_seeds(), "Table I", network, "time_ms", "ms", PAPER_ALGORITHMS) for network in NETWORKS),
    ]


def _about(
    study: Study, source: str, network: str, measure: str, wording: str, paper: Mapping[str, int]
) -> Iterator[Claim]:
    for name, percent in paper.items():
        ours = study.estimate(Setting(network), name, measure)
        verdict = within(ours, percent - ABOUT_POINTS, percent + ABOUT_POINTS)
        yield Claim(
            source,
            network,
            wording.format(name, percent),
            {name: ours},
            "%",
            verdict,
            (network, measure, name) in CALIBRATED,
        )


def _overprovisioning(study: Study) -> Iterator[Claim]:
    for name in PAPER_ALGORITHMS:
        usual, bandwidth, processing = (
            study.samples(Setting(NETWORK1, None, *factors), name, "dropped_percent")
            for factors in ((1, 1), (2, 1), (1, 2))
        )
        ours = {"2x bandwidth": estimate(usual - bandwidth), "2x processing": estimate(usual - processing)}
        statement = f"bandwidth cuts {name}'s drops faster than processing"
        yield Claim("Figure 5", NETWORK1, statement, ours, "points fewer", exceeds(processing, bandwidth))


def _first_drops(study: Study) -> Iterator[Claim]:
    first = study.estimate(Setting(NETWORK2), "layered", "first_drop")
    verdict = within(first, -inf, START_ATTEMPTS)
    yield Claim(
        "Figure 7", NETWORK2, "layered drops from the start", {"layered": first}, "attempts to the first drop", verdict
    )
    for name in "random", "step-search":
        full = study.estimate(Setting(NETWORK2), name, "full_at_first_drop_percent")
        statement = f"{name} drops only when resources run out"
        verdict = within(full, EXHAUSTED_PERCENT, inf)
        yield Claim("Figure 7", NETWORK2, statement, {name: full}, "% of bottlenecks full by then", verdict)


def _order(study: Study, source: str, network: str, measure: str, unit: str, rising: tuple[str, ...]) -> Claim:
    samples = {name: study.samples(Setting(network), name, measure) for name in rising}
    verdict = every(exceeds(larger, smaller) for smaller, larger in pairwise(samples.values()))
    subject = "run time" if measure == "time_ms" else "link usage a connection"
    ours = {name: estimate(values) for name, values in samples.items()}
    return Claim(source, network, f"{subject}: {' < '.join(rising)}", ours, unit, verdict)


def _digits(value: Estimate) -> int:
    return 0 if value.mean >= 1000 else 1 if value.mean >= 2 else 2
