"""Why a result has this match and not that one."""
