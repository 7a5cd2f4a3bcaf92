"""Random logic configs and random events on the real daemon, judged by support/scan_model.py.

A seed gives a config and the events; the threads' timing differs from run to run.
RANDOM_LOGIC_SEED is the first seed, and RANDOM_LOGIC_SECONDS goes on to further ones for that long.
"""

import contextlib
import itertools
import os
import random
import socket
import struct
import tempfile
import time
from collections import Counter
from pathlib import Path

import pytest

from support import fair_clock
from support.companions import spare_port
from support.daemon import Daemon
from support.line import Master
from support.random_config import BITS, DEVICES, NO_VALUE, Config
from support.scan_model import ACCEPTED, REFUSED, Model, TooManyOrders
from support.slaves import Slave, tcp_slave
from support.tcp import HOST, framed

pytestmark = pytest.mark.fair_clock

SECONDS = float(os.environ.get("RANDOM_LOGIC_SECONDS", 0))
SEED = int(os.environ.get("RANDOM_LOGIC_SEED", 1))
STEPS_IN_A_SEED, ENOUGH_STEPS = 30, 120
PATIENCE_S = 120  # it only keeps a failure from hanging
READS_IN_A_ROW = 10  # with no pause for the model, to catch states that soon pass


class RecordingSlave(Slave):
    """Keeps each write that it has carried out: the addresses, and all coils afterwards."""

    def __init__(self, coils):
        super().__init__(coil=dict.fromkeys(range(coils), 0), input={0: 0, 1: 0, 2: 0})
        self.coils, self.inputs = self.tables[1], self.tables[4]
        self.writes = []
        self.mishap = None

    def answer(self, pdu):
        function, first, count = struct.unpack(">BHH", pdu[:5])
        is_write, mishap = function > 4, self.mishap
        if mishap == "is silent" or is_write and mishap == "ignores writes":
            return None
        if is_write and mishap == "refuses writes":
            return bytes([function | 0x80, 4])
        reply = self.serve(function, first, count, pdu)
        if is_write:
            addresses = range(first, first + (1 if function == 5 else count))
            self.writes.append((addresses, dict(self.coils)))
        return None if is_write and mishap == "does not answer writes" else reply


def receive_pdu(client):
    """Only one request is under way, so all that comes belongs to its reply."""
    reply = b""
    while len(reply) < 6 or len(reply) < 6 + reply[5]:
        assert Master(client.fileno()).is_readable_within(PATIENCE_S), "no reply came"
        part = client.recv(300)
        assert part, "the daemon closed the connection"
        reply += part
    return reply[7:]


class Trial:
    """One seed. It tells the model of each event before it makes it happen."""

    def __init__(self, seed, daemon, stack):
        self.dice, self.daemon = random.Random(seed), daemon
        self.config = Config(self.dice)
        self.model = Model(self.config)
        self.history, self.tally = [], Counter()
        self.began = fair_clock.now()
        self.reply, self.tick = [None] * len(self.model.shown), None

        self.coils = {point.address: point for point in self.model.outputs
                      if point.device == "slave"}
        self.slave = RecordingSlave(len(self.coils))
        self.file = daemon.folder / "memory"
        self.file.write_bytes(bytes(32))
        self.port, self.slave_port = (stack.enter_context(spare_port()) for _ in range(2))
        self.network = stack.enter_context(contextlib.ExitStack())
        self.network.enter_context(tcp_slave(self.slave_port, self.slave))
        self.clients = stack.enter_context(contextlib.ExitStack())

    def note(self, text):
        self.history.append(f"{fair_clock.now() - self.began:7.3f} {text}")

    def count(self, kind, details=""):
        self.tally[kind] += 1
        self.note(f"{kind.upper()} {details}")

    # Watching

    def read(self):
        count = len(self.reply) + 1
        self.reader.sendall(framed(f"04 0000 {count:04x}"))
        reply = receive_pdu(self.reader)
        assert len(reply) == 2 + 2 * count, f"a read got {reply.hex(' ')}"
        return [None if word == NO_VALUE else word
                for word in struct.unpack(f">{count}H", reply[2:])]

    def look(self):
        replies = [self.read() for _ in range(READS_IN_A_ROW)]
        for (*reply, self.tick), _ in itertools.groupby(replies):
            if reply != self.reply:
                self.tally["different replies"] += 1
                self.note("  read " + " ".join(
                    f"{point.name}={value}"
                    for point, old, value in zip(self.model.shown, self.reply, reply)
                    if value != old))
            self.reply = reply
            differences = self.model.observe(reply)
            assert not differences, f"no order gives this reply; the nearest has {differences}"
        self.check_slave()

    def check_slave(self):
        writes = self.slave.writes[:]
        del self.slave.writes[:len(writes)]
        for addresses, coils in writes:
            self.model.explore()
            for address in addresses:
                point = self.coils[address]
                self.count("coil written", f"{point.name}={coils[address]}")
                assert (point, coils[address]) in self.model.causes, "nothing asked for that write"
            assert sum(coils[point.address] for point in self.config.pair) < 2, (
                "outputs that hold each other are on together")

    def watch_until(self, condition, what):
        deadline = fair_clock.now() + PATIENCE_S
        self.look()
        while not condition():
            assert fair_clock.now() < deadline, f"it never came that {what}"
            time.sleep(0.001)
            self.look()

    def await_slave(self):
        """Once a new number has been read, all earlier exchanges with the slave are over."""
        tick = self.slave.inputs[1] = self.slave.inputs[1] + 1
        self.watch_until(lambda: self.tick == tick, "the slave was read")

    def hardware_agrees(self):
        hardware = {"slave": self.slave.coils, "memory": self.file.read_bytes()[1:]}
        return all(hardware[point.device][point.address] == value
                   for point, value in zip(self.model.shown, self.reply)
                   if point.kind == "output" and point.device in hardware)

    def is_confirmed(self):
        points = self.daemon.ask("view", request="status")["points"]
        return all(point.get("confirmed") is not False for point in points)

    def settle(self):
        self.watch_until(lambda: self.model.may_rest(self.reply) and self.hardware_agrees()
                         and self.is_confirmed(), "all was at rest")
        self.check_slave()
        self.model.causes.clear()
        self.model.confirm_all()
        assert self.model.states, "the outputs are confirmed, which no order explains"

    # Events

    def store(self, device):
        byte = self.dice.randrange(2 ** BITS)
        self.count(f"{device} inputs", f"{byte:0{BITS}b}")
        self.model.store(device, byte)
        if device == "slave":
            self.slave.inputs[0] = byte
        else:
            with self.file.open("r+b", buffering=0) as file:
                file.write(bytes([byte]))

    def write(self, first, count, meanwhile=()):
        points = self.config.writable[first:first + count]
        values = [self.dice.randint(0, point.top) if point.kind in ("output", "variable") else 0
                  for point in points]
        over_rtu = self.dice.random() < 0.5
        self.count("write over RTU" if over_rtu else "write over TCP",
                   " ".join(f"{point.name}={value}" for point, value in zip(points, values)))
        self.model.send(dict(zip(points, values)))
        if over_rtu:
            master = self.daemon.line
            master.begin_write(first, *values)
        else:
            master = Master(self.writer.fileno())
            words = struct.pack(f">{count}H", *values).hex()
            self.writer.sendall(framed(f"10 {first:04x} {count:04x} {2 * count:02x} {words}"))
        for device in meanwhile:
            self.store(device)
        self.watch_until(lambda: master.is_readable_within(0), "the write was answered")

        if over_rtu:
            exception = master.end_write()
        else:
            reply = receive_pdu(self.writer)
            exception = reply[1] if reply[0] >= 0x80 else None
        assert exception in (None, 4), f"the write got exception {exception}"
        outcome = REFUSED if exception else ACCEPTED
        self.count(outcome)
        self.model.answer(outcome)
        assert self.model.states, f"no order has this write {outcome}"

    def change_inputs(self):
        for device in self.dice.sample(DEVICES, self.dice.randint(1, 2)):
            self.store(device)

    def write_commands(self, meanwhile=()):
        count = self.dice.randint(2, self.config.commands)
        self.write(self.dice.randint(0, self.config.commands - count), count, meanwhile)

    def race(self):
        self.write_commands(meanwhile=[self.dice.choice(DEVICES)])

    def clear_blocks(self):
        """A witness that is set can tell no more."""
        values = dict(zip(self.model.shown, self.reply))
        for address, point in enumerate(self.config.writable):
            if address >= self.config.commands and values.get(point, 1):
                self.write(address, 1)

    def configure(self, **keys):
        self.daemon.configure(self.config.text(self.file, self.port, self.slave_port, **keys))

    def reload(self, **keys):
        self.count("reload", keys or "")
        self.configure(**keys)
        with self.daemon.background("reload") as command:
            self.watch_until(lambda: command.process.poll() is not None, "the reload ended")
            assert command.process.returncode == 0, command.lines()

    def reload_in_a_change(self):
        self.change_inputs()
        self.reload()

    def trip(self):
        """The watchdog is otherwise off, so that no pause of the test's own can trip it."""
        self.count("trip")
        self.model.allow(armed=True)
        self.reload(armed=True)
        self.watch_until(lambda: self.daemon.ask("view", request="status")["watchdog"]["run_out"],
                         "the watchdog tripped")
        self.model.disarm()
        self.reload()

    def trouble(self):
        """The slave's time-out is otherwise long, so that the model's work cannot run it out."""
        mishap = self.dice.choice(["refuses writes", "is gone", "ignores writes", "is silent",
                                   "does not answer writes"])
        self.model.allow(troubled=True, late=True)
        self.reload(impatient=True)
        self.count(f"the slave {mishap}")
        self.slave.mishap = mishap
        if mishap == "is gone":
            self.network.close()
        if mishap in ("is gone", "is silent"):
            self.watch_until(lambda: self.tick is None, "the slave was missed")
            self.change_inputs()
        self.write(0, self.config.commands)

        self.note("THE SLAVE IS WELL AGAIN")
        self.slave.mishap = None
        if mishap == "is gone":
            self.network.enter_context(tcp_slave(self.slave_port, self.slave))
        self.reload()
        self.await_slave()
        self.model.allow(troubled=False)

    def start(self):
        self.count("start")
        self.model.start()
        self.configure()
        self.daemon.start()
        self.reader, self.writer = (
            self.clients.enter_context(socket.create_connection((HOST, self.port)))
            for _ in range(2))

    def restart(self):
        if self.dice.random() < 0.5:
            self.change_inputs()
            self.look()
        killed = self.dice.random() < 0.6
        self.count("kill" if killed else "stop")
        self.model.allow(late=True)
        self.model.explore()
        self.clients.close()
        if killed:
            self.daemon.kill()
        else:
            self.model.causes |= {(point, 0) for point in self.model.outputs}
            self.daemon.stop()
            assert not any(self.slave.coils.values()) and not any(self.file.read_bytes()[1:])
        self.start()

    def run(self):
        steps = {self.change_inputs: 8, self.write_commands: 8, self.race: 4, self.clear_blocks: 4,
                 self.reload_in_a_change: 1, self.trip: 2, self.trouble: 1.5, self.restart: 1.5}
        self.start()
        self.settle()
        for step in self.dice.choices(list(steps), list(steps.values()), k=STEPS_IN_A_SEED):
            self.model.begin_step()
            step()
            self.settle()
            self.tally["steps"] += 1
        self.daemon.stop()


def try_seed(seed):
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="rtuio-test-",
                                                                 dir="/dev/shm"))
        daemon = stack.enter_context(contextlib.closing(Daemon(Path(folder), "")))
        trial = Trial(seed, daemon, stack)
        try:
            trial.run()
        except TooManyOrders:
            trial.count("cut short")
        except Exception as error:
            print(daemon.config.read_text(), daemon.log, *trial.history, sep="\n")
            raise AssertionError(f"RANDOM_LOGIC_SEED={seed}: {error}") from error
        finally:
            if daemon.process:
                daemon.kill()
        return trial.tally


def test_every_reply_and_every_write_follows_from_some_order_of_the_events():
    end, tally = time.monotonic() + SECONDS, Counter()
    seed = SEED
    while tally["steps"] < ENOUGH_STEPS or time.monotonic() < end:
        assert tally["cut short"] < 20 + tally["steps"], f"it gets nowhere: {tally}"
        tally += try_seed(seed)
        seed += 1
    print(f"seeds {SEED} to {seed - 1}: {dict(tally)}")
