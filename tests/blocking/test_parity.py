"""The blocking classes keep up with the async ones."""

import inspect

import pytest

import bmatch
from bmatch import blocking
from bmatch_proto.fleet_pb2 import JobStatus


def public(instance):
    return {name for name in dir(instance) if not name.startswith("_")}


def arguments(function):
    return [(each.name, each.kind, each.default) for each in inspect.signature(function).parameters.values()]


def instances():
    job = bmatch.Job(JobStatus(data="null"), None, None)
    yield bmatch.Fleet(), blocking.Fleet(), set()
    yield bmatch.Robot("r", value=len), blocking.Robot("r", value=len), {"next_job"}
    yield job, blocking.Job(job, None), set()


@pytest.mark.parametrize(("original", "mirror", "extra"), list(instances()), ids=["Fleet", "Robot", "Job"])
def test_every_public_name_is_mirrored_with_the_same_arguments(original, mirror, extra):
    assert public(mirror) == public(original) | extra
    for name in public(type(original)):
        theirs, ours = getattr(type(original), name), getattr(type(mirror), name)
        if isinstance(theirs, property):
            assert (ours.fset is None) == (theirs.fset is None), name
        else:
            assert arguments(ours) == arguments(theirs), name
            assert not (inspect.iscoroutinefunction(ours) or inspect.isasyncgenfunction(ours)), name


def test_the_constructors_differ_only_in_how_many_values_are_asked_at_once():
    assert arguments(blocking.Fleet) == arguments(bmatch.Fleet)
    same = [(name, kind, 1 if name == "concurrency" else default) for name, kind, default in arguments(bmatch.Robot)]
    assert arguments(blocking.Robot) == same
