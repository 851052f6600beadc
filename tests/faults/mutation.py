"""Take a rule out of the code that ships, by editing one method's source for the length of a test."""

import inspect
import textwrap


def mutate(monkeypatch, owner, method, old, new):
    function = getattr(owner, method)
    source = textwrap.dedent(inspect.getsource(function))
    assert source.count(old) == 1, f"{owner.__name__}.{method} has changed; say again where the rule is"
    defined = {}
    exec(source.replace(old, new), function.__globals__, defined)
    monkeypatch.setattr(owner, method, defined[method])
