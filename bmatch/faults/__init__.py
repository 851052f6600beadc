"""A deterministic fault simulator around the state machines that ship. One seed fixes a whole run."""

from bmatch.faults.invariants import Violation
from bmatch.faults.network import Rates
from bmatch.faults.scenario import SimulationFailure, Trial, simulate_faults

__all__ = ["Rates", "SimulationFailure", "Trial", "Violation", "simulate_faults"]
