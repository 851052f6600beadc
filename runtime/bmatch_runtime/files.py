"""The limit on open files, which is often 1,024 and counts every connection."""

import contextlib
import sys


def allow_open_files(wanted: int) -> int:
    """Raise the soft limit to `wanted`, as far as the system lets us. Returns how many of them may be open."""
    if sys.platform == "win32":
        return wanted
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(
                resource.RLIMIT_NOFILE, (wanted if hard == resource.RLIM_INFINITY else min(wanted, hard), hard)
            )
        return resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return wanted
