"""A task node as `fleet up` starts it. It reads its settings from a pipe, and ends when that closes."""

import json

from bmatch.fleet.serve import serve_task_node
from bmatch_node.parent import read_settings, say_ready
from bmatch_proto import loop

if __name__ == "__main__":
    loop.run(serve_task_node(**json.loads(read_settings()), ready=say_ready))
