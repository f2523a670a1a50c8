"""`shadowcap ui`."""

import os
import signal
import socket
import sys
from pathlib import Path

from assets.errors import UserError
from assets.warehouse.connection import Warehouse
from pipelines.cli.terminal import say
from pipelines.home import HOME_VARIABLE, dagster_home
from pipelines.instance import open_instance

_LOOPBACK = "127.0.0.1"


def serve(home: Path, port: int) -> None:
    Warehouse(home).create()
    try:
        socket.create_server((_LOOPBACK, port)).close()
    except OSError as error:
        raise UserError(
            f"port {port} cannot be used ({error.strerror}); try another --port"
        ) from None
    open_instance(home).dispose()  # so that a mistake in its settings gets a message
    folder = dagster_home(home)
    workspace = folder / "workspace.yaml"
    workspace.write_text(
        "load_from:\n  - python_module: {module_name: pipelines.definitions, location_name: shadowcap}\n"
    )
    say(f"Dagster will be at http://{_LOOPBACK}:{port} in a moment. Stop it with Ctrl-C.")
    os.environ.update(
        {"DAGSTER_HOME": str(folder), HOME_VARIABLE: str(home), "DAGSTER_DISABLE_TELEMETRY": "1"}
    )
    # Away from the user's folder, where a `models` or `assets` of their own would be imported.
    os.chdir(folder)
    # A shell starts background jobs deaf to SIGINT, and Dagster would then ignore SIGTERM too.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    options = ["--workspace", str(workspace), "--host", _LOOPBACK, "--port", str(port)]
    os.execv(
        sys.executable,
        [
            sys.executable,
            "-W",
            "ignore",
            "-m",
            "dagster",
            "dev",
            *options,
            "--log-level",
            "warning",
        ],
    )
