"""The Agent service of a robot that is asked to listen. No fleet calls it: it is for health checks and for a look."""

from contextlib import AbstractAsyncContextManager
from typing import Any, NoReturn

import grpc

from bmatch_node.fleet.robot import RobotAgent
from bmatch_node.rpc.server import listening
from bmatch_proto import agent_pb2 as pb
from bmatch_proto.agent_pb2_grpc import add_AgentServicer_to_server
from bmatch_proto.calls import COORDINATOR
from bmatch_proto.tls import Keys, caller_is
from bmatch_proto.transport import abort

Context = grpc.aio.ServicerContext[Any, Any]
SERVICE = pb.DESCRIPTOR.services_by_name["Agent"].full_name


def listening_as(agent: RobotAgent, listen: str, keys: Keys | None) -> AbstractAsyncContextManager[int]:
    return listening(SERVICE, add_AgentServicer_to_server, RobotListener(agent, keys is not None), listen, keys)


class RobotListener:
    def __init__(self, agent: RobotAgent, tls: bool) -> None:
        self._agent, self._tls = agent, tls

    async def Appraise(self, request: pb.AppraiseRequest, context: Context) -> pb.Appraisal:
        if self._tls and not caller_is(context, COORDINATOR):
            await abort(context, grpc.StatusCode.PERMISSION_DENIED, "only the coordinator may ask for weights")
        rows = self._agent.rows.values()
        weights = {2 * number + 1: weight for row in rows for number, weight in row.weights().items()}
        return pb.Appraisal(partners=weights, weights=weights.values())

    async def _refuse(self, request: object, context: Context) -> NoReturn:
        await abort(context, grpc.StatusCode.FAILED_PRECONDITION, "this robot makes its contracts on Market.Attend")

    GetMinAspiration = Propose = Break = Label = Exchange = Activate = Inspect = Sync = _refuse
