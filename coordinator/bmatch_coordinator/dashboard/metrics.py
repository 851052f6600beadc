"""What Prometheus reads."""

from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from bmatch_coordinator.dashboard.monitor import Monitor


class Metrics(Collector):
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def collect(self) -> Iterator[Metric]:
        status, traffic = self._monitor.status(), self._monitor.traffic
        yield GaugeMetricFamily("bmatch_core", "1 while the state is a certified core.", status["status"] == "core")
        yield GaugeMetricFamily("bmatch_matches", "Matches held.", status["matches"])
        yield GaugeMetricFamily("bmatch_weight", "Their total weight.", float(status["total"]))
        yield GaugeMetricFamily("bmatch_unreachable_agents", "Agents that do not answer.", len(status["unreachable"]))
        yield GaugeMetricFamily(
            "bmatch_robots_set_aside", "Robots that nobody waits for.", len(status.get("aside", ()))
        )
        yield CounterMetricFamily("bmatch_certifications", "Cores certified.", self._monitor.certifications)
        yield CounterMetricFamily(
            "bmatch_activations", "Turns taken, bids made and paths searched.", traffic.activations
        )
        yield CounterMetricFamily("bmatch_rpcs", "Calls by the coordinator and the nodes.", traffic.rpcs)
        yield CounterMetricFamily("bmatch_payload_bytes", "Bytes in those calls and their replies.", traffic.bytes)
