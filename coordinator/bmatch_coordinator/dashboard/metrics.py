"""What Prometheus reads."""

from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from bmatch_coordinator.dashboard.monitor import Monitor


class Metrics(Collector):
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def collect(self) -> Iterator[Metric]:
        status, tracker = self._monitor.status(), self._monitor.tracker
        yield GaugeMetricFamily("bmatch_core", "1 while the state is a certified core.", status["status"] == "core")
        yield GaugeMetricFamily("bmatch_matches", "Matches held.", status["matches"])
        yield GaugeMetricFamily("bmatch_weight", "Their total weight.", float(status["total"]))
        yield GaugeMetricFamily("bmatch_unreachable_agents", "Agents that do not answer.", len(status["unreachable"]))
        yield CounterMetricFamily("bmatch_certifications", "Cores certified.", self._monitor.certifications)
        yield CounterMetricFamily("bmatch_activations", "Turns taken and bids made.", tracker.activations)
        yield CounterMetricFamily("bmatch_rpcs", "Calls by the coordinator and the nodes.", tracker.rpcs)
        yield CounterMetricFamily("bmatch_payload_bytes", "Bytes in those calls and their replies.", tracker.bytes)
