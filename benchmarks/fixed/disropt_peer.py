"""DISROPT's distributed simplex, one MPI process per robot, in a Python environment of its own."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

AGENT = Path(__file__).resolve().with_name("disropt_agent.py")
ENVIRONMENT = AGENT.parents[2] / ".venv" / "disropt"
PYTHON = ENVIRONMENT / "bin" / "python"
PINS = """
autograd==1.9.1 cffi==2.1.1 clarabel==0.11.1 cloudpickle==3.1.3 cvxopt==1.3.3 cvxpy==1.7.5 dill==0.4.1 disropt==0.1.9
jinja2==3.1.6 joblib==1.6.0 markupsafe==3.0.4 mpi4py==4.1.2 numpy==1.26.4 osqp==1.1.3 pycparser==3.12 scipy==1.17.1
scs==3.4.0
"""
# Shared memory only, and no BLAS threads, as the ranks already fill the cores.
SETTINGS = {"UCX_TLS": "self,sm", "OPENBLAS_NUM_THREADS": "1"}


class Run(NamedTuple):
    total: int
    seconds: float
    messages: int
    bytes: int
    rounds: int
    peak_mib: float


def available() -> str | None:
    """None if the peer can run, else the reason."""
    missing = [tool for tool in ("mpiexec", "mpicc") if not shutil.which(tool)]
    return f"{' and '.join(missing)} missing: apt-get install mpich libmpich-dev" if missing else None


def _install() -> None:
    stamp = ENVIRONMENT / "stamp"
    if stamp.exists() and stamp.read_text() == PINS:
        return
    print("Installing DISROPT; compiling mpi4py can take several minutes", file=sys.stderr)
    stamp.unlink(missing_ok=True)
    subprocess.run([sys.executable, "-m", "venv", "--clear", ENVIRONMENT], check=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--no-binary", "mpi4py"]
    subprocess.run([*pip, *PINS.split()], check=True)
    stamp.write_text(PINS)


def run(costs: np.ndarray, *, graph: Literal["complete", "ring"] = "complete", timeout: float = 300) -> Run:
    """Minimise a square matrix of positive integers one-to-one. The time-out includes the ranks' start-up."""
    size = len(costs)
    if size < 2 or costs.shape != (size, size) or costs.dtype.kind not in "iu" or costs.min() < 1:
        raise ValueError("costs must be a square matrix of positive integers, at least 2×2")
    if reason := available():
        raise RuntimeError(reason)
    _install()
    with tempfile.TemporaryDirectory() as folder:
        costs_file, report_file = Path(folder, "costs.npy"), Path(folder, "report.json")
        np.save(costs_file, costs)
        mpiexec = ["mpiexec", "-launcher", "fork", "-hosts", "127.0.0.1", "-localhost", "127.0.0.1", "-iface", "lo"]
        # With -m mpi4py, an exception in one rank aborts all of them.
        command = [*mpiexec, "-n", str(size), PYTHON, "-m", "mpi4py", AGENT, costs_file, graph, report_file]
        with subprocess.Popen(command, env=os.environ | SETTINGS, stdin=subprocess.DEVNULL, stdout=2) as process:
            try:
                if code := process.wait(timeout):
                    raise RuntimeError(f"DISROPT ends with status {code}")
            finally:
                process.terminate()  # Unlike a kill, this lets mpiexec end the ranks and wait for them.
        reports = json.loads(report_file.read_text())
    tasks = reports[0]["tasks"]
    if any(report["tasks"] != tasks for report in reports):
        raise RuntimeError("DISROPT's agents disagree")
    if sorted(tasks) != list(range(size)):
        raise RuntimeError(f"DISROPT's assignment is not a permutation: {tasks}")
    return Run(
        total=int(costs[np.arange(size), tasks].sum()),
        seconds=max(report["seconds"] for report in reports),
        messages=sum(report["messages"] for report in reports),
        bytes=sum(report["bytes"] for report in reports),
        rounds=max(report["rounds"] for report in reports),
        peak_mib=sum(report["peak_mib"] for report in reports),
    )
