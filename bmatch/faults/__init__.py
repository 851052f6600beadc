"""A deterministic fault simulator around the state machines that ship. One seed fixes a whole run."""

from bmatch.faults.fleet_scenario import FleetTrial, simulate_fleet_faults
from bmatch.faults.invariants import Violation
from bmatch.faults.network import Rates
from bmatch.faults.scenario import SimulationFailure, Trial, simulate_faults

__all__ = ["FleetTrial", "Rates", "SimulationFailure", "Trial", "Violation", "simulate_faults", "simulate_fleet_faults"]
