"""Everything that a program can be written against, one fact to a line.

`record.py` keeps a release's as COMMIT/surface.txt.
"""

import dataclasses
import inspect
import re
from pathlib import PurePath

import typer.main

import bmatch
import bmatch.blocking
import bmatch.faults
from bmatch.cli.app import build_app
from bmatch_coordinator.dashboard.routes import application
from bmatch_proto import agent_pb2, config_pb2, fleet_pb2, market_pb2


def surface():
    lines = [*_command(typer.main.get_command(build_app()), "bmatch"), *_routes()]
    for module in (bmatch, bmatch.blocking, bmatch.faults):
        for name in module.__all__:
            lines += _python(getattr(module, name), f"{module.__name__}.{name}")
    for module in (agent_pb2, config_pb2, fleet_pb2, market_pb2):
        lines += _protocol(module.DESCRIPTOR)
    return sorted(set(lines))


def _python(thing, name):
    yield f"python {name}"
    if inspect.isclass(thing):
        yield from (f"python {name} is a {base.__name__}" for base in thing.__mro__[1:-1])
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        yield from (f"python {name}.{field.name}" for field in fields)
        for member in vars(thing):
            # A Job is handed to a program, and never made by one.
            made = member == "__init__" and thing not in (bmatch.Job, bmatch.blocking.Job)
            special = made or member in ("__enter__", "__exit__", "__aenter__", "__aexit__")
            if special or not member.startswith("_"):
                yield from _python(getattr(thing, member), f"{name}.{member}")
    elif inspect.isfunction(thing) or inspect.ismethod(thing):
        yield from _signature(thing, name)


def _signature(function, name):
    parameters = list(inspect.signature(function).parameters.values())
    kind = "coroutine" if inspect.iscoroutinefunction(function) else "function"
    yield f"python {name} is a {kind} that needs ({', '.join(p.name for p in parameters if p.default is p.empty)})"
    for position, parameter in enumerate(parameters):
        where = "by name" if parameter.kind is parameter.KEYWORD_ONLY else f"at {position}"
        yield f"python {name} takes {parameter.name} {where}{_default(parameter.default)}"


def _default(value):
    value = getattr(value, "value", str(value) if isinstance(value, PurePath) else value)
    return f", by default {value!r}" if value is None or isinstance(value, int | float | str | tuple) else ""


def _command(command, name):
    required = [each.opts[0] for each in command.params if each.required]
    yield f"command {name} needs ({', '.join(required)})"
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    yield from (f"command {name} takes {each.name} at {position}" for position, each in enumerate(arguments))
    for option in (each for each in command.params if each not in arguments):
        for flag in (*option.opts, *option.secondary_opts):
            yield f"command {name} {flag}{'' if option.is_flag else ' VALUE'}{_default(option.default)}"
        if option.envvar:
            yield f"command {name} reads {option.envvar}"
    for word, child in getattr(command, "commands", {}).items():
        yield from _command(child, f"{name} {word}")


def _routes():
    for route in application(None).router.routes():
        yield f"route {route.method} {route.resource.canonical}"
        pattern = getattr(route.resource.get_info().get("pattern"), "pattern", "")
        for name, choices in re.findall(r"\(\?P<(\w+)>([\w|]+)\)", pattern):
            paths = (route.resource.canonical.replace(f"{{{name}}}", choice) for choice in choices.split("|"))
            yield from (f"route {route.method} {path}" for path in paths)


def _protocol(file):
    for service in file.services_by_name.values():
        for call in service.methods:
            streams = " streams" * (call.client_streaming or call.server_streaming)
            yield f"rpc {call.full_name}({call.input_type.name}) {call.output_type.name}{streams}"
    enums = list(file.enum_types_by_name.values())
    for message in file.message_types_by_name.values():
        enums += message.enum_types
        for field in message.fields:
            kind = (field.message_type or field.enum_type).name if field.message_type or field.enum_type else field.type
            yield f"field {field.full_name} = {field.number}, of type {kind}{', repeated' * field.is_repeated}"
    for enum in enums:
        yield from (f"value {enum.full_name}.{value.name} = {value.number}" for value in enum.values)


if __name__ == "__main__":
    print("\n".join(surface()))
