"""A reload can neither kill nor stall the daemon: what does not fit is refused."""

import contextlib
import os
import re
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from support.common import eventually
from support.daemon import RTUIO
from support.plant import PUMP, VALVE

pytestmark = pytest.mark.fair_clock

MIB = 1 << 20
MANY_POINTS = '{ name = "many"; adapter = "sim"; count = 65000; },'
SANITIZED = re.search(rb"__[at]san_init", Path(RTUIO).read_bytes())
needs_plain_malloc = pytest.mark.skipif(bool(SANITIZED), reason="a sanitizer maps its heap ahead")


def add_points(daemon, points):
    daemon.edit("points = (", "points = (" + points)


def file_points(daemon, count):
    """Each has a file, and so a worker, of its own."""
    for number in range(count):
        (daemon.folder / f"t{number}").write_text(f"{number}\n")
    return "".join(f'{{ name = "t{number}"; adapter = "file"; max_age_s = 0; period_ms = 600000; '
                   f'path = "{daemon.folder}/t{number}"; }},' for number in range(count))


def status_number(daemon, label):
    return int(re.search(rf"{label}:\s*(\d+)",
                         Path(f"/proc/{daemon.process.pid}/status").read_text())[1])


def limit_growth(daemon, limit, label, size):
    resource.prlimit(daemon.process.pid, limit,
                     (status_number(daemon, label) * 1024 + size, resource.RLIM_INFINITY))


@contextlib.contextmanager
def refused(daemon, plant, reason):
    """The block edits the config. The old one runs on, and can be reloaded."""
    line, before = plant.start(), daemon.config.read_text()
    assert line.write(VALVE, 9) is None
    threads = status_number(daemon, "Threads")
    yield
    result = daemon.command("reload")
    assert result.returncode == 1 and reason in result.stderr, result.stderr
    eventually(lambda: status_number(daemon, "Threads") == threads)
    daemon.config.write_text(before)
    daemon.reload()
    assert plant.valve() == 9 and line.write(VALVE, 3) is None


@needs_plain_malloc
@pytest.mark.parametrize("limit, label", [(resource.RLIMIT_AS, "VmSize"),
                                          (resource.RLIMIT_DATA, "VmData")])
def test_a_config_that_needs_too_much_memory_is_refused(daemon, plant, limit, label):
    with refused(daemon, plant, "not enough memory"):
        limit_growth(daemon, limit, label, 24 * MIB)
        add_points(daemon, MANY_POINTS)


@needs_plain_malloc
def test_a_text_that_libconfig_has_no_memory_for_is_refused(daemon, plant):
    with refused(daemon, plant, "not enough memory"):
        limit_growth(daemon, resource.RLIMIT_AS, "VmSize", 24 * MIB)
        daemon.edit('errors = ["ERROR"', 'errors = ["ERROR"' + ',"E"' * 500000)


@needs_plain_malloc
def test_workers_whose_stacks_do_not_fit_are_refused(daemon, plant):
    with refused(daemon, plant, "not enough memory"):
        limit_growth(daemon, resource.RLIMIT_AS, "VmSize", 24 * MIB)
        add_points(daemon, file_points(daemon, 40))


def test_devices_that_could_use_up_the_descriptors_are_refused(daemon, plant):
    with refused(daemon, plant, "open files"):
        resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (100, 100))
        add_points(daemon, file_points(daemon, 40))


def as_only_task_of_its_user(daemon, tasks):
    """RLIMIT_NPROC counts all of a user's threads, and does not apply to root."""
    if os.geteuid() != 0:
        pytest.skip("only root can become another user")
    daemon.folder.chmod(0o777)
    daemon.config.chmod(0o644)
    (daemon.folder / "notify").chmod(0o666)
    user = 2000000 + os.getpid()
    daemon.environment.pop("LD_PRELOAD")  # the fair clock is in a folder of root's
    daemon.program = ["prlimit", f"--nproc={tasks}", "setpriv", f"--reuid={user}",
                      shutil.copy(RTUIO, daemon.folder)]


def test_devices_that_need_too_many_threads_are_refused(daemon):
    as_only_task_of_its_user(daemon, 30)
    daemon.start()
    before = daemon.config.read_text()
    add_points(daemon, file_points(daemon, 40))
    result = daemon.command("reload")
    assert result.returncode == 1 and "enough threads" in result.stderr, result.stderr
    daemon.config.write_text(before)
    add_points(daemon, file_points(daemon, 5))
    daemon.reload()
    eventually(lambda: daemon.point("t4")["value"] == 4)


@pytest.mark.parametrize("limit, reason", [
    pytest.param(f"--data={24 * MIB}", "not enough memory", marks=needs_plain_malloc),
    ("--nofile=100", "open files"), ("--nofile=12", "open files")])
def test_a_shortage_at_the_start_is_an_error_and_touches_nothing(daemon, plant, limit, reason):
    plant.memory.write_bytes(bytes([7] * 16))
    add_points(daemon, file_points(daemon, 40) + (MANY_POINTS if "memory" in reason else ""))
    result = subprocess.run(["prlimit", limit, RTUIO, "run", "--config", daemon.config],
                            env=daemon.environment, capture_output=True, text=True, timeout=120)
    assert result.returncode == 1 and reason in result.stderr, result.stderr
    assert plant.valve() == 7


def test_more_devices_than_the_usual_limit_of_open_files_work(daemon):
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    if hard < 4096 or SANITIZED:
        pytest.skip("there is no room for so many workers")
    daemon.program = ["prlimit", f"--nofile=1024:{hard}", *daemon.program]
    daemon.start()
    add_points(daemon, file_points(daemon, 1100))
    daemon.reload()
    eventually(lambda: daemon.point("t1099")["value"] == 1099)
    low = [fd for fd in os.listdir(f"/proc/{daemon.process.pid}/fd") if int(fd) < 1024]
    assert len(low) < 512, "libmodbus needs descriptors that select() takes"


def test_a_program_that_cannot_start_itself_still_loads_its_config(daemon):
    """Under its dynamic loader, as under an emulator."""
    daemon.program = [re.search(rb"/lib[\w/.-]*/ld-[\w.-]+", Path(RTUIO).read_bytes())[0], RTUIO]
    daemon.start()
    daemon.edit('"level"', '"depth"')
    daemon.reload()
    assert daemon.point("depth")["value"] == 2.5


def test_systemd_and_commands_are_served_during_a_load(daemon):
    daemon.start(WATCHDOG_USEC="200000")
    with daemon.hung_reload():
        fed = daemon.told.count("WATCHDOG=1")
        eventually(lambda: daemon.told.count("WATCHDOG=1") > fed + 3)
        assert daemon.point("level")["value"] == 2.5


def test_a_request_during_a_load_gets_the_file_as_it_is_then(daemon):
    daemon.start()
    text = daemon.config.read_text()
    with daemon.hung_reload():
        daemon.config.unlink()
        daemon.config.write_text(text.replace('"level"', '"depth"'))
        daemon.process.send_signal(signal.SIGHUP)
        assert daemon.point("level")["value"] == 2.5
    eventually(lambda: daemon.log.count("Reloaded") == 2)
    assert daemon.point("depth")["value"] == 2.5


def test_make_safe_finds_an_output_whose_config_has_been_freed(daemon, plant):
    assert plant.start().write(PUMP, 9, 9) is None
    plant.instrument.refuses = lambda command: command in ("PUMP 0", "FAN 0")
    daemon.config.write_text(re.sub('.*"(pump|fan|lamp)".*\n', "", daemon.config.read_text()))
    daemon.reload()
    plant.instrument.refuses = lambda command: command == "PUMP 0"
    daemon.await_log("it is let go")
    daemon.reload()
    daemon.kill()
    plant.instrument.refuses = lambda command: False
    plant.instrument.taken.clear()
    assert daemon.command("make-safe").returncode == 0
    assert plant.pump() == 0 and plant.instrument.history("FAN") == []


def test_outputs_that_are_only_counted_are_never_called_safe(daemon):
    daemon.start()
    daemon.kill()
    (daemon.folder / "run" / "forgotten-outputs").write_text("3\n")
    assert daemon.command("make-safe").returncode == 1
    daemon.start()
    assert "left_unsafe" in daemon.diagnosis()
    daemon.stop(expected=1)
    assert "Also not safe: 3 outputs" in daemon.log
