"""The checks on the options that every way of running a cluster takes."""

from bmatch_matching.errors import InputError
from bmatch_proto.calls import POLICIES


def check_options(policy: str, **limits: float | None) -> None:
    if policy not in POLICIES:
        raise InputError(f"policy must be 'auction' or 'proposals', not {policy!r}")
    for name, limit in limits.items():
        if limit is not None and not limit > 0:
            raise InputError(f"{name} must be above 0, not {limit!r}")
