"""A task node as `fleet up` starts it. It reads its settings from a pipe, and ends when that closes."""

import json

from bmatch.fleet.serve import serve_task_node
from bmatch_runtime import loop
from bmatch_runtime.parent import read_settings, say_ready

if __name__ == "__main__":
    loop.run(serve_task_node(**json.loads(read_settings()), ready=say_ready))
