"""A shipped profile, with its simulator behind the daemon and mbpoll in front."""

import contextlib
import subprocess
import threading

from support.common import SOURCE, Mbpoll, eventually, replaced

FAILURE = "Slave device or server failure"


class Simulator:
    def __init__(self, process):
        self.process = process
        self.lines = []
        self.reader = threading.Thread(target=self.collect)
        self.reader.start()
        eventually(lambda: self.lines)

    def collect(self):
        for line in self.process.stdout:
            self.lines.append(line.strip())

    def order(self, *orders):
        for order in orders:
            done = self.lines.count("ok")
            self.process.stdin.write(order + "\n")
            self.process.stdin.flush()
            eventually(lambda: self.lines.count("ok") > done)

    def events(self):
        """Since the last call. A harmless order makes sure that all of them have been read."""
        self.order("mark")
        lines = self.lines[:]
        del self.lines[:len(lines)]
        return [line for line in lines if line != "ok" and not line.startswith("ready")]


@contextlib.contextmanager
def gateway(daemon, profile, program, *arguments, edits=(), orders=(), cable=True):
    """Gives mbpoll, or without `cable` the bare line; and the simulator, which has had `orders`."""
    link = daemon.folder / "device"
    text = replaced((SOURCE / "conf" / profile).read_text(), "/dev/serial0", "PORT")
    for old, new in [("/dev/ttyUSB0", "LINK"), *edits]:
        text = replaced(text, old, new)
    daemon.configure(text.replace("LINK", str(link)))
    with subprocess.Popen([SOURCE / "tests/simulators" / program, link, *arguments], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        simulator = Simulator(process)
        try:
            simulator.order(*orders)
            line = daemon.start()
            with line.cable() if cable else contextlib.nullcontext() as port:
                yield Mbpoll(port) if cable else line, simulator
            # While the equipment can still take its safe values.
            if daemon.process:
                daemon.stop()
        finally:
            process.kill()
            simulator.reader.join()
