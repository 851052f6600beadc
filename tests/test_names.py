"""A name has one home."""

import ast
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

import bmatch
from bmatch.deploy.image import PACKAGES


def test_no_two_classes_share_a_name():
    files = [file for name in PACKAGES for file in Path(find_spec(name).origin).parent.rglob("*.py")]
    trees = [ast.parse(file.read_text()) for file in files if "_pb2" not in file.name]
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert len(names) > 100
    assert [name for name, homes in names.items() if homes > 1] == []


def test_every_name_in_the_stub_is_public():
    stub = ast.parse(Path(bmatch.__file__).with_suffix(".pyi").read_text())
    listed = [name.asname for line in stub.body if isinstance(line, ast.ImportFrom) for name in line.names]
    assert [getattr(bmatch, name).__name__ for name in listed] == listed == bmatch.__all__[1:]
