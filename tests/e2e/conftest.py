import contextlib
import socket
import tempfile
from pathlib import Path

import pytest

from support.daemon import Daemon
from support.plant import Plant
from support.tcp import HOST


@pytest.fixture
def daemon(request):
    """Configured with module.conf, and not yet started."""
    # In memory, so that a busy disk makes no write time out; the long tests want a real one.
    place = None if request.node.get_closest_marker("long") else "/dev/shm"
    with tempfile.TemporaryDirectory(prefix="rtuio-test-", dir=place) as folder:
        daemon = Daemon(Path(folder), (Path(__file__).parent / "module.conf").read_text())
        yield daemon
        daemon.close()


@pytest.fixture
def line(daemon):
    return daemon.start()


@pytest.fixture
def plant(daemon):
    """Configures the daemon with plant.conf, and does not start it."""
    with contextlib.closing(Plant(daemon)) as plant:
        yield plant


@pytest.fixture
def port():
    """Bound and not listening, which keeps other tests off it and lets the daemon have it."""
    with socket.socket() as placeholder:
        placeholder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        placeholder.bind((HOST, 0))
        yield placeholder.getsockname()[1]


@pytest.fixture
def connect(port):
    with contextlib.ExitStack() as stack:
        yield lambda source=HOST: stack.enter_context(
            socket.create_connection((HOST, port), source_address=(source, 0)))
