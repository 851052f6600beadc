"""The coordinator's HTTP routes."""

import contextlib
from collections.abc import AsyncIterator, Iterator
from typing import Any

import msgspec
from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector, CollectorRegistry

from bmatch_coordinator.watch import Watch
from bmatch_matching.errors import ClusterError
from bmatch_proto.tls import split_address

_encode = msgspec.json.Encoder(decimal_format="number").encode


def json_response(document: Any, status: int = 200) -> web.Response:
    return web.Response(body=_encode(document), status=status, content_type="application/json")


class _Metrics(Collector):
    def __init__(self, watch: Watch) -> None:
        self._watch = watch

    def collect(self) -> Iterator[Metric]:
        status, roll = self._watch.status(), self._watch.coordinator.roll
        yield GaugeMetricFamily("bmatch_core", "1 while the state is a certified core.", status["status"] == "core")
        yield GaugeMetricFamily("bmatch_matches", "Matches held.", status["matches"])
        yield GaugeMetricFamily("bmatch_weight", "Their total weight.", float(status["total"]))
        yield GaugeMetricFamily("bmatch_unreachable_agents", "Agents that do not answer.", len(status["unreachable"]))
        yield CounterMetricFamily("bmatch_certifications", "Cores certified.", self._watch.certifications)
        yield CounterMetricFamily("bmatch_activations", "Turns taken and bids made.", roll.activations)
        yield CounterMetricFamily("bmatch_rpcs", "Calls by the coordinator and the nodes.", roll.rpcs)
        yield CounterMetricFamily("bmatch_payload_bytes", "Bytes in those calls and their replies.", roll.bytes)


def application(watch: Watch) -> web.Application:
    registry = CollectorRegistry()
    registry.register(_Metrics(watch))

    async def result(_: web.Request) -> web.Response:
        if watch.result is None:
            return json_response({"error": "no result has been certified yet", **watch.status()}, 503)
        return web.Response(text=watch.result.to_json(), content_type="application/json")

    async def status(_: web.Request) -> web.Response:
        return json_response(watch.status())

    async def health(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def metrics(_: web.Request) -> web.Response:
        return web.Response(body=generate_latest(registry), headers={"Content-Type": CONTENT_TYPE_LATEST})

    app = web.Application()
    for path, handler in {
        "/api/result": result,
        "/api/status": status,
        "/healthz": health,
        "/metrics": metrics,
    }.items():
        app.router.add_get(path, handler)
    return app


@contextlib.asynccontextmanager
async def serving(app: web.Application, listen: str) -> AsyncIterator[None]:
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *split_address(listen)).start()
        except OSError as error:
            raise ClusterError(f"cannot serve HTTP on {listen}: {error.strerror}; choose another --http") from None
        yield
    finally:
        await runner.cleanup()
