"""A real `pointsman serve`, on loopback, for as long as a test or a benchmark needs it."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from itertools import islice


@contextmanager
def served(folder, log, *options, **environment):
    """Gives its address."""
    main = "from pointsman.cli import main; main()"
    command = [sys.executable, "-c", main, "serve", folder, "--port", "0", "--audit", log, "--json", *options]
    inherited = {name: value for name, value in os.environ.items() if name != "POINTSMAN_TOKEN"}
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, env=inherited | environment) as server:
        try:
            yield json.loads(b"".join(islice(server.stdout, 5)))["url"]
        finally:
            server.send_signal(signal.SIGINT)
            try:
                server.wait(20)
            finally:
                server.kill()
