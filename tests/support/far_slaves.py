"""A daemon whose points are on other Modbus slaves."""

import contextlib

from support.slaves import bus_of, rtu_line


def configure(daemon, devices, points, registers="", modbus=""):
    daemon.configure(f"""modbus = {{ address = 5; write_timeout_ms = 5000; {modbus} }};
        serial = {{ device = "PORT"; baud = 115200; }};
        devices = ({devices}); points = ({points}); registers = ({registers});""")


def on_port(daemon, name="a", address=1, keys="timeout_ms = 1000;"):
    return (f'{{ name = "{name}"; adapter = "modbus"; port = "{daemon.folder}/far"; baud = 115200;'
            f" address = {address}; {keys} }}")


def on_host(port, address=1):
    return (f'{{ name = "a"; adapter = "modbus"; host = "127.0.0.1"; tcp_port = {port};'
            f" address = {address}; timeout_ms = 1000; }}")


def point(name, keys, device="a"):
    return f'{{ name = "{name}"; device = "{device}"; {keys} }}'


def good_values(daemon):
    return {item["name"]: item["value"] for item in daemon.snapshot()["points"]
            if not item["quality"]}


def slaves_on(daemon, *slaves):
    return rtu_line(daemon.folder / "far", bus_of(dict(enumerate(slaves, 1))))


@contextlib.contextmanager
def running(daemon):
    """Stops it while its slaves can still take their safe values."""
    yield daemon.start()
    if daemon.process:
        daemon.stop()
