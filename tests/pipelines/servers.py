"""Dagster's web server and daemon on a free loopback port, stopped afterwards."""

import json
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from urllib.request import ProxyHandler, Request, build_opener


def graphql(address, query):
    request = Request(
        f"{address}/graphql",
        json.dumps({"query": query}).encode(),
        {"Content-Type": "application/json"},
    )
    with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
        return json.load(response)["data"]


def wait_for(answer, seconds):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(OSError):
            if found := answer():
                return found
        time.sleep(1)
    raise TimeoutError


@contextmanager
def serving(command, **options):
    """The address, once the server has loaded the assets."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"http://127.0.0.1:{port}"
    # Dagster ignores SIGTERM if it starts deaf to SIGINT, as it does when the tests run in the background.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen([*map(str, command), "--port", str(port)], **options) as server:
        try:
            wait_for(lambda: graphql(address, "{assetNodes {id}}")["assetNodes"], 240)
            yield address
        finally:
            server.terminate()
            try:
                server.wait(120)
            finally:
                server.kill()
