"""A simulated robot as `bmatch fleet demo` starts it. It reads its settings from a pipe, and ends when that closes."""

import json
import sys

from bmatch.demo.robot import drive
from bmatch_matching.errors import BmatchError
from bmatch_runtime import loop
from bmatch_runtime.parent import read_settings, say_ready

if __name__ == "__main__":
    try:
        loop.run(drive(**json.loads(read_settings()), ready=say_ready))
    except BmatchError as error:
        sys.exit(f"error: {error}")
