"""A task as a user describes it, checked and put in one form, so that a repeat can be told from a different task."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from bmatch_coordinator.fleet.work.checks import check_id, decode_data, encode_data
from bmatch_coordinator.requests import Submission
from bmatch_matching.errors import InputError
from bmatch_proto.fleet_pb2 import SubmitRequest
from bmatch_runtime.validation import fault_in


def submission(fields: Mapping[str, Any]) -> SubmitRequest:
    check_id("task", fields["id"])  # First, as every other complaint names the task by it.
    owner = f"task {fields['id']!r}"
    try:
        task = Submission.model_validate(dict(fields))
    except ValidationError as error:
        raise InputError(f"{owner}, {fault_in(error, Submission)}") from None
    if task.robots is not None and len(task.robots) < task.capacity:
        needed = f"{task.capacity} different robot{'s' * (task.capacity > 1)}"
        raise InputError(f"{owner}: it needs {needed}, and robots names {len(task.robots)}")
    if task.same_robot and not task.after:
        raise InputError(f"{owner}: same_robot needs `after`, to name the task whose robot should do this one too")
    if task.not_before and task.expires_in is not None and task.not_before >= task.expires_in:
        raise InputError(f"{owner}: it would expire before it may start; make expires_in longer than not_before")
    task.data = encode_data(owner, task.data)
    return SubmitRequest(**vars(task))


def tidy_submission(given: SubmitRequest) -> SubmitRequest:
    """A client may be any program that speaks gRPC, so the coordinator checks again."""
    fields = {name: getattr(given, name) for name in Submission.model_fields}
    fields["data"] = decode_data(f"task {given.id!r:.80}", given.data)
    fields["robots"] = given.robots or None
    fields["expires_in"] = given.expires_in if given.HasField("expires_in") else None
    return submission(fields)
