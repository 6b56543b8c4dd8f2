"""Prometheus metrics, read from the controller's state at each scrape."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from chainpath.control.controller import Controller
from chainpath.control.deployment import Deployment

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_BUCKETS_S = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5)

Samples = Iterable[tuple[Sequence[str], float]]


class Metrics:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)
        self.setup_seconds = Histogram(
            "chainpath_setup_seconds",
            "From a request to its confirmation.",
            buckets=_BUCKETS_S,
            registry=self._registry,
        )

    def exposition(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        events, deployment = self._controller.events, self._controller.deployment
        admissions = CounterMetricFamily("chainpath_admissions", "Requests, accepted or by reason.", labels=["outcome"])
        for outcome, count in {"accepted": events.totals["admitted"], **events.refusals}.items():
            admissions.add_metric([outcome], count)
        yield admissions
        yield CounterMetricFamily("chainpath_reroutes", "Connections moved to another walk.", events.totals["rerouted"])
        yield CounterMetricFamily("chainpath_outages", "Connections that went down.", events.totals["down"])
        yield GaugeMetricFamily("chainpath_ready", "1 when requests are taken.", bool(deployment and deployment.ready))
        if deployment:
            yield from _connections(deployment)
            yield from _links(deployment)
            yield from _nodes(deployment)


def _gauge(name: str, text: str, labels: Sequence[str], samples: Samples) -> Metric:
    family = GaugeMetricFamily(f"chainpath_{name}", text, labels=labels)
    for values, value in samples:
        family.add_metric(values, value)
    return family


def _connections(deployment: Deployment) -> Iterator[Metric]:
    down = sum(bool(each.outage) for each in deployment.connections)
    counts = [(["up"], len(deployment.connections) - down), (["down"], down)]
    yield _gauge("connections", "Connections held.", ["state"], counts)
    # Policy flows are left out: each would leave a series behind.
    announced = [each for each in deployment.connections if each.announced and not each.outage]
    reserved = (([each.id], each.request.bandwidth_mbps) for each in announced)
    yield _gauge("connection_reserved_mbps", "Bandwidth reserved.", ["connection"], reserved)
    measured = (
        ([each.id, direction], mbps)
        for each in announced
        for direction, mbps in zip(("forward", "reply"), deployment.rates.mbps(each), strict=True)
        if mbps is not None
    )
    yield _gauge("connection_measured_mbps", "Passed by the meter.", ["connection", "direction"], measured)


def _links(deployment: Deployment) -> Iterator[Metric]:
    carried: dict[int, float] = defaultdict(float)
    for connection in deployment.connections:
        mbps = max(rate or 0.0 for rate in deployment.rates.mbps(connection))
        for link in () if connection.outage else connection.placement.links:
            carried[link] += mbps
    links = list(enumerate(deployment.network.links))
    gauges = {
        ("link_capacity_mbps", "Bandwidth in all."): [link.bandwidth_mbps for _, link in links],
        ("link_reserved_mbps", "Bandwidth reserved."): [
            round(link.bandwidth_mbps - deployment.ledger.free_mbps(index), 6) for index, link in links
        ],
        ("link_measured_mbps", "The busier direction of each connection, summed over crossings."): [
            carried[index] for index, _ in links
        ],
        ("link_up", "1 when the link works."): [float(index not in deployment.failures.links) for index, _ in links],
    }
    labels = [(str(index), *link.between) for index, link in links]
    for (name, text), values in gauges.items():
        yield _gauge(name, text, ["link", "from", "to"], zip(labels, values, strict=True))


def _nodes(deployment: Deployment) -> Iterator[Metric]:
    nodes, ledger = deployment.network.nodes, deployment.ledger
    yield _gauge(
        "node_capacity_mips", "Processing in all.", ["node"], (([node.id], node.capacity_mips) for node in nodes)
    )
    reserved = (([node.id], round(node.capacity_mips - ledger.free_mips(node.id), 6)) for node in nodes)
    yield _gauge("node_reserved_mips", "Processing reserved.", ["node"], reserved)
