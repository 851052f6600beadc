"""Print the tables of docs/performance.md. Name some parts, or get them all."""

import argparse
import os
import sys

from benchmarks import central, cluster, families, reading, startup
from benchmarks.measure import python


def _fleet() -> None:
    for options in ([], ["--capacity", 3, "--submits", 40]):
        print(f"\n{python('-m', 'benchmarks.fleet', *options).output}", flush=True)


PARTS = {
    "central": central.report,
    "cluster": cluster.report,
    "disropt": cluster.report_against_disropt,
    "startup": startup.report,
    "reading": reading.report,
    "fleet": _fleet,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
chosen = parser.parse_args().parts or list(PARTS)
if unknown := set(chosen) - PARTS.keys():
    parser.error(f"there is no part {min(unknown)!r}; there are {', '.join(PARTS)}")
if not os.environ.get("BMATCH_DATA"):
    print("BMATCH_DATA is not set, so the public problems and the fleet are left out.", file=sys.stderr)
    families.PUBLIC.clear()
    chosen = [part for part in chosen if part != "fleet"]
for part in chosen:
    PARTS[part]()
