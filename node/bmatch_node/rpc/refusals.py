"""Tell a peer that refuses a call from one that cannot be reached. To the Dialer, both are no answer."""

from typing import Any

import grpc

from bmatch_proto.agent_pb2_grpc import AgentStub

# A lost connection can be UNKNOWN too. These are how gRPC's Python servers begin when a handler has raised.
_HANDLER_FAILED = ("Unexpected <class", "Exception calling application")


class Refusals:
    def __init__(self) -> None:
        self._errors: dict[int, grpc.aio.AioRpcError] = {}  # By the id of the request, until `take`.

    def stub(self, channel: grpc.aio.Channel) -> Any:
        """For the Dialer: an AgentStub whose refusals are noted here."""
        stub = AgentStub(channel)
        for method in ("GetMinAspiration", "Propose", "Break"):
            setattr(stub, method, self._noting(getattr(stub, method)))
        return stub

    def take(self, request: object) -> grpc.aio.AioRpcError | None:
        return self._errors.pop(id(request), None)

    def _noting(self, send: Any) -> Any:
        async def call(request: object, timeout: float) -> Any:
            try:
                return await send(request, timeout=timeout)
            except grpc.aio.AioRpcError as error:
                refused = error.code() in (grpc.StatusCode.INVALID_ARGUMENT, grpc.StatusCode.UNIMPLEMENTED)
                if refused or (error.details() or "").startswith(_HANDLER_FAILED):
                    self._errors[id(request)] = error
                raise

        return call
