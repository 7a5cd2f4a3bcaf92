"""What the page and the bridge cost the bus, and how soon a change reaches the broker."""

import collections
import contextlib
import dataclasses
import http.client
import json
import random
import signal
import socket
import statistics
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from harness import BUILD, SIM_ROW, Bench, Process, Trial, percentile, report, running, sim_points
from support.broker import Broker, Listener
from support.common import eventually
from support.companions import frozen, is_listening, spare_port
from support.tcp import HOST

PAGES = 10
PAGE_PAUSE_S = 0.4

# The ten of "fast" change 100 times a second each.
TRIAL = Trial("rtuio", module=f"""points = ( {sim_points(125)},
    {{ name = "fast"; count = 10; adapter = "sim"; wave = "ramp"; min = 0; max = 9;
       period_ms = 10; }},
    {{ name = "mark"; adapter = "variable"; }} ); registers = ( {SIM_ROW} );""")
GUARDED = dataclasses.replace(TRIAL, serial_keys="")

REQUESTS, GUARDED_REQUESTS, UNTIL_DROPPED = 6000, 1600, 20000


def look(port: int, tab: str, delay_s: float, done: threading.Event) -> None:
    """The requests of one open page. A real one runs on another machine."""
    with contextlib.closing(http.client.HTTPConnection(HOST, port)) as connection:
        while not done.wait(delay_s):
            connection.request("GET", f"/api/view?tab={tab}&point=fast0")
            connection.getresponse().read()
            delay_s = PAGE_PAUSE_S


@contextlib.contextmanager
def companions(bench: Bench, tabs: list[str]) -> Iterator[tuple[int, list[Process]]]:
    """Gives the broker's port and the two programs, which have their services' nice value."""
    with contextlib.ExitStack() as stack:
        web_port, broker_port = (stack.enter_context(spare_port()) for _ in range(2))
        stack.enter_context(contextlib.closing(Broker(bench.folder, broker_port))).start()
        programs = [stack.enter_context(running(["nice", "-n5", BUILD / "rtuio", *words],
                                                bench.environment())) for words in (
            ["web", f"--port={web_port}"],
            ["mqtt", f"--host={HOST}", f"--port={broker_port}", "--prefix=m"])]
        eventually(lambda: is_listening(web_port))
        done = threading.Event()
        for index, tab in enumerate(tabs):
            page = threading.Thread(target=look,
                                    args=[web_port, tab, PAGE_PAUSE_S * index / PAGES, done])
            page.start()
            stack.callback(page.join)
        stack.callback(done.set)
        yield broker_port, programs


def replies(bench: Bench, trial: Trial, count: int) -> list[float]:
    """The first ones are left out, while the two programs find the new daemon."""
    return bench.block([trial], count)[0][min(count // 3, 2000):]


def compare(measure: str, samples: list[float], alone: list[float]) -> None:
    report(measure, f"{statistics.median(samples) / statistics.median(alone):.2f} x without them",
           f"99th percentile {percentile(samples, 0.99) / percentile(alone, 0.99):.2f} x: "
           f"{percentile(samples, 0.99):.0f} us and {percentile(alone, 0.99):.0f} us")


def replies_beside_frozen(bench: Bench) -> list[float]:
    """Until the daemon has filled their sockets and dropped them."""
    with companions(bench, []) as (_, programs), contextlib.ExitStack() as stack:
        freezer = threading.Timer(0.5, lambda: [stack.enter_context(frozen(each))
                                                for each in programs])
        freezer.start()
        samples = replies(bench, TRIAL, UNTIL_DROPPED)
        freezer.join()
    return samples


def delays_to_broker(bench: Bench) -> tuple[list[float], float]:
    """The milliseconds of each, and the messages a second that were published meanwhile."""
    delays = []
    with bench.slave(TRIAL), companions(bench, ["points"] * PAGES) as (port, _), \
            contextlib.closing(Listener(port, "m/mark")) as marks, \
            contextlib.closing(Listener(port, "m/fast0")) as tenth:
        marks.await_value("m/mark", "0")
        heard_before, began = len(tenth.heard), time.monotonic()
        for value in range(1, 1 + 25 * bench.rounds):
            with socket.socket(socket.AF_UNIX) as control:
                control.connect(bench.environment()["RUNTIME_DIRECTORY"] + "/control")
                sent = time.monotonic()
                control.sendall(json.dumps(dict(request="set", point="mark", value=value)).encode()
                                + b"\n")
                marks.await_value("m/mark", str(value))
            delays.append(1000 * (marks.heard_at - sent))
        return delays, 10 * (len(tenth.heard) - heard_before) / (time.monotonic() - began)


def losses(bench: Bench) -> None:
    delays: dict[signal.Signals, list[float]] = {signal.SIGKILL: [], signal.SIGSTOP: []}
    with companions(bench, ["points"] * PAGES) as (port, programs), \
            contextlib.closing(Listener(port, "m/$state")) as state:
        for how in list(delays) * bench.rounds:
            with bench.slave(TRIAL) as daemon:
                state.await_value("m/$state", "online")
                time.sleep(random.random())
                sent = time.monotonic()
                daemon.send_signal(how)
                state.await_value("m/$state", "offline")
                delays[how].append(1000 * (state.heard_at - sent))
                daemon.kill()
        web, mqtt = (int(Path(f"/proc/{each.pid}/statm").read_text().split()[1]) / 256
                     for each in programs)
    report("From a killed daemon to offline", f"{max(delays[signal.SIGKILL]):.0f} ms at most",
           f"from a frozen one {max(delays[signal.SIGSTOP]):.0f} ms")
    report("Resident memory of the page and the bridge", f"{web:.1f} and {mqtt:.1f} MiB",
           "with 136 points and ten pages")


def beside(bench: Bench) -> None:
    samples: dict[str, list[float]] = collections.defaultdict(list)
    for turn in range(bench.rounds):
        samples["alone"] += replies(bench, TRIAL, REQUESTS)
        samples["guarded alone"] += replies(bench, GUARDED, GUARDED_REQUESTS)
        with companions(bench, ["points"] * PAGES):
            samples["beside"] += replies(bench, TRIAL, REQUESTS)
            samples["guarded"] += replies(bench, GUARDED, GUARDED_REQUESTS)
        if turn % 2 == 0:
            with companions(bench, ["frames"] + ["points"] * (PAGES - 1)):
                samples["frames"] += replies(bench, TRIAL, REQUESTS)
        if turn % 4 == 0:
            samples["frozen"] += replies_beside_frozen(bench)
    compare("Median reply beside ten pages and the bridge", samples["beside"], samples["alone"])
    compare("The same with the usual guard", samples["guarded"], samples["guarded alone"])
    compare("The same with no guard, and one page on Frames", samples["frames"], samples["alone"])
    compare("Median reply while both are stopped", samples["frozen"], samples["alone"])
    delays, rate = delays_to_broker(bench)
    report("From a change to a subscriber", f"{statistics.median(delays):.1f} ms",
           f"the longest of {len(delays)} took {max(delays):.1f} ms, among {rate:.0f} a second")
