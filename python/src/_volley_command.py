"""The volley command. It lies outside the package, so that it starts without loading pyarrow."""

import os
import signal
import sys

BINARY = os.path.join(os.path.dirname(__file__), "volley", "bin", "volley.exe" if os.name == "nt" else "volley")


def main() -> None:
    if os.name != "nt":
        os.execv(BINARY, ["volley", *sys.argv[1:]])
    import subprocess

    signal.signal(signal.SIGINT, lambda *_: None)  # the command gets it too, and cleans up
    sys.exit(subprocess.call([BINARY, *sys.argv[1:]]))
