"""A task node as `fleet up` starts it. It reads its settings from a pipe, and ends when that closes."""

import gc
import json
import sys

from bmatch.fleet.servers.task_node import serve_task_node
from bmatch_matching.errors import BmatchError
from bmatch_runtime import loop
from bmatch_runtime.parent import read_settings, say_ready

if __name__ == "__main__":
    gc.set_threshold(100_000)  # Frames make many small objects, and no cycles.
    try:
        loop.run(serve_task_node(**json.loads(read_settings()), ready=say_ready))
    except BmatchError as error:
        sys.exit(f"error: {error}")
