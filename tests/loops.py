"""A script for any Python that has bmatch. It prints "compiled" or "interpreted" if all marked modules are that."""

HOW_LOOPS_RUN = """
from importlib import import_module
from pathlib import Path

import bmatch

site, ways = Path(bmatch.__file__).parents[1], set()
for source in site.glob("bmatch*/**/*.py"):
    if source.read_bytes().startswith(b"# cython:"):
        module = import_module(".".join(source.relative_to(site).with_suffix("").parts))
        ways.add("interpreted" if module.__file__ == str(source) else "compiled")
print(*sorted(ways))
"""
