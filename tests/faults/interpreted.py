"""The node and the fixed simulator, imported a second time from source. A compiled method cannot be replaced."""

import sys
from importlib import import_module
from importlib.machinery import SOURCE_SUFFIXES, FileFinder, SourceFileLoader
from unittest.mock import patch

import bmatch.faults

PACKAGES = ("bmatch_node", "bmatch.faults.fixed")


class SourceOnly:
    @staticmethod
    def find_spec(name, path=None, target=None):
        if name.startswith(PACKAGES) and path:
            return FileFinder(path[0], (SourceFileLoader, SOURCE_SUFFIXES)).find_spec(name)
        return None


def import_again(name):
    import_module(name)  # All that it needs besides is then imported for good, and shared.
    usual = {key: sys.modules.pop(key) for key in list(sys.modules) if key.startswith(PACKAGES)}
    try:
        with patch.object(sys, "meta_path", [SourceOnly, *sys.meta_path]), patch.object(bmatch.faults, "fixed"):
            import_module(name)
    finally:
        again = {key: sys.modules.pop(key) for key in list(sys.modules) if key.startswith(PACKAGES)}
        sys.modules.update(usual)
    return again


_modules = import_again("bmatch.faults.fixed.scenario")
scenario = _modules["bmatch.faults.fixed.scenario"]
simulate_faults = scenario.simulate_faults
Agent = _modules["bmatch_node.agents.agent"].Agent
ProposingAgent = _modules["bmatch_node.agents.proposals"].ProposingAgent
Handlers = _modules["bmatch_node.hosting.handlers"].Handlers
Host = _modules["bmatch_node.hosting.host"].Host
Labels = _modules["bmatch_node.hosting.labels"].Labels
Store = _modules["bmatch_node.store"].Store
