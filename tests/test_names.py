"""The public names are those of the stub."""

import ast
from pathlib import Path

import bmatch


def test_every_name_in_the_stub_is_public():
    stub = ast.parse(Path(bmatch.__file__).with_suffix(".pyi").read_text())
    listed = [name.asname for line in stub.body if isinstance(line, ast.ImportFrom) for name in line.names]
    assert [getattr(bmatch, name).__name__ for name in listed] == listed == bmatch.__all__[1:]
