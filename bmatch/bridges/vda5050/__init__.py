"""VDA 5050 vehicles as robots of a fleet, on the public Robot API alone.

The `bridge` hears `reports` through the `broker`, and keeps a `vehicle` for each. Its `agent` joins the fleet, and runs
each job as an `errand`: `routes` finds the way, on the `layout` if there is one, and `orders` puts it into a message.
"""
