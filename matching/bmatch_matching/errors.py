"""The failures that a user is told about in one sentence, without a traceback."""

from collections.abc import Iterable


class BmatchError(Exception):
    """Base of every error that bmatch raises on purpose."""


class InputError(BmatchError, ValueError):
    """A problem, result or option cannot be used. The command line exits with 2."""


class InputWarning(UserWarning):
    """A file was read, on a guess that a person should check."""


class Infeasible(BmatchError):
    """The minimums and forced pairs cannot all be met. The command line exits with 4.

    `agents` are the ids, on one `side`, of a group that asks for more than there is.
    """

    def __init__(self, message: str, side: str = "", agents: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.side, self.agents = side, tuple(agents)


class VerificationError(BmatchError):
    """A result's certificate does not hold. The command line exits with 1."""


class ClusterError(BmatchError):
    """The processes of a cluster could not start or cooperate. The command line exits with 1."""


class FleetError(BmatchError):
    """A fleet refuses a request as things stand. The command line exits with 1."""


class FleetUnavailable(FleetError):
    """The coordinator did not answer in time. The request may have been applied, and repeating it is harmless."""


class Displaced(FleetError):
    """A later process has joined the fleet under the same name, and this one is no longer heard."""


class Cannot(BmatchError):
    """Raise it in a robot's `value` to refuse a task and say why. If nobody can do it, its reason repeats that."""


class JobRevoked(FleetError):
    """The job was given to another robot, so its old holder's report does not count."""
