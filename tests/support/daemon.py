"""One rtuio with folders of its own, and a stand-in for systemd's notification socket."""

import contextlib
import json
import os
import select
import signal
import socket
import subprocess
import tempfile
import threading
from pathlib import Path

from support.common import SOURCE, eventually, replaced
from support.line import Line

BUILD = Path(os.environ.get("RTUIO_BUILD", SOURCE / "build")).resolve()
RTUIO = BUILD / "rtuio"


def assert_no_sanitizer_report(text):
    assert "Sanitizer" not in text and "runtime error" not in text, text


class Background:
    """A command that is still running, and what it has printed so far."""

    def __init__(self, process, output):
        self.process, self.output = process, output

    def lines(self):
        return self.output.read_text().split("\n")[:-1]

    def has_socket(self):
        return any("socket:" in os.path.realpath(link)
                   for link in Path(f"/proc/{self.process.pid}/fd").iterdir() if int(link.name) > 2)

    def await_state(self, letter):
        stat = Path(f"/proc/{self.process.pid}/stat")
        eventually(lambda: stat.read_text().split()[2] == letter)


class Daemon:
    def __init__(self, folder, config_text):
        self.folder = folder
        self.program = [RTUIO]
        self.line = Line(folder / "port")
        self.config = folder / "rtuio.conf"
        self.state = folder / "state" / "state"
        self.config.touch(0o640)  # it may hold passwords
        self.configure(config_text)
        self.notifications = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.notifications.bind(str(folder / "notify"))
        self.environment = os.environ | {
            "STATE_DIRECTORY": str(self.state.parent),
            "RUNTIME_DIRECTORY": str(folder / "run"),
            "TMPDIR": str(folder),  # a simulation's saved state, which a busy disk would hold up
            "LSAN_OPTIONS": f"suppressions={SOURCE}/tests/leaks.supp:print_suppressions=0",
        }
        self.process = None
        self.log = ""
        self.told = []
        self.listener = threading.Thread(target=self.listen)
        self.listener.start()

    def listen(self):
        while message := self.notifications.recv(8192):
            self.told += message.decode().splitlines()

    def collect_log(self, process):
        for line in process.stderr:
            self.log += line

    def configure(self, text):
        self.config.write_text(text.replace("PORT", str(self.line.link)))

    def edit(self, old, new):
        self.config.write_text(replaced(self.config.read_text(), old, new))

    def allow_file_size_limit(self):
        """Call before start(). ThreadSanitizer dies if the limit cuts its temporary file short."""
        self.environment["TMPDIR"] = str(self.folder / "absent")

    def start(self, **variables):
        self.told = []
        self.process = subprocess.Popen(
            [*self.program, "run", "--config", self.config], stderr=subprocess.PIPE, text=True,
            env=self.environment | variables | {"NOTIFY_SOCKET": str(self.folder / "notify")})
        self.collector = threading.Thread(target=self.collect_log, args=[self.process])
        self.collector.start()
        eventually(lambda: "READY=1" in self.told or self.process.poll() is not None)
        if self.process.poll() is not None:
            self.stop()
            raise AssertionError(f"it has ended:\n{self.log}")
        return self.line

    def stop(self, how=signal.SIGTERM, expected=0):
        process, self.process = self.process, None
        process.send_signal(how)
        status = process.wait(60)
        self.collector.join()
        process.stderr.close()
        assert_no_sanitizer_report(self.log)
        assert status == (-how if how == signal.SIGKILL else expected), self.log

    def kill(self):
        self.stop(signal.SIGKILL)

    def close(self):
        try:
            if self.process:
                self.stop()
        finally:
            self.notifications.sendto(b"", str(self.folder / "notify"))
            self.listener.join()
            self.notifications.close()
            self.line.unplug()

    def status(self):
        """The last that has been sent. A mark of our own shows that the listener has got to it."""
        mark = f"MARK={len(self.told)}"
        self.notifications.sendto(mark.encode(), str(self.folder / "notify"))
        eventually(lambda: mark in self.told)
        return [line for line in ["STATUS="] + self.told if line.startswith("STATUS=")][-1]

    def await_log(self, text):
        eventually(lambda: text in self.log)

    def command(self, *arguments):
        result = subprocess.run([RTUIO, *map(str, arguments)], env=self.environment, text=True,
                                capture_output=True, timeout=120)
        assert_no_sanitizer_report(result.stderr)
        return result

    @contextlib.contextmanager
    def background(self, *arguments):
        with tempfile.NamedTemporaryFile(dir=self.folder) as output:
            process = subprocess.Popen([RTUIO, *map(str, arguments)], env=self.environment,
                                       stdout=output, stderr=output)
            try:
                yield Background(process, Path(output.name))
            finally:
                process.kill()
                process.wait()
            assert_no_sanitizer_report(Path(output.name).read_text())

    def reload(self):
        result = self.command("reload")
        assert result.returncode == 0, result.stderr

    @contextlib.contextmanager
    def hung_reload(self):
        """It has begun to read its config, and finds its end only after the block."""
        text = self.config.read_bytes()
        self.config.unlink()
        os.mkfifo(self.config)
        with open(self.config, "r+b", buffering=0) as pipe, self.background("reload") as reloader:
            pipe.write(text)
            eventually(lambda: not select.select([pipe], [], [], 0)[0])
            yield reloader

    def ask(self, door, **request):
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect(str(self.folder / "run" / door))
            connection.sendall(json.dumps(request).encode() + b"\n")
            with connection.makefile() as answers:
                return json.loads(answers.readline())

    def snapshot(self):
        return json.loads(self.command("status", "--json").stdout)

    def point(self, name):
        return next(point for point in self.snapshot()["points"] if point["name"] == name)

    def diagnosis(self):
        return {finding["code"]: finding["text"] for finding in self.snapshot()["diagnosis"]}
