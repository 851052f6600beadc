"""The agents of a fleet, as state machines with no I/O or clock.

A task node (`host`) has its `tasks` and a record of each robot that attends (`attendee`), with the `stream` to it and
the values that are `owed` by it. For its `part` in a `search` the node decides who may have what (`eligibility`), and
lays its tasks out as `columns`, one priority after another (`levels`).
A `robot` keeps its own row, and signs or refuses what the search offers it. Nothing is stored: what must survive is in
the coordinator's ledger, and the market is found again.
"""
