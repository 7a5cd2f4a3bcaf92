"""An instrument whose every reply the test decides."""

import os
import select
import threading
import tty

from support import fair_clock

MODULE = """
modbus = { address = 5; write_timeout_ms = 5000; };
serial = { device = "PORT"; };
devices = ({ name = "d"; adapter = "dialog"; port = "%s"; terminator = "\\n"; errors = ["ERR"]; %s
  scripts = ({ name = "write"; steps = ({ send = "{command} {value}"; confirm = "OK"; }); }); });
points = ( %s );
registers = ( { holding = 0; point = "a"; }, { holding = 1; point = "b"; } );
"""


class Instrument:
    """`answer` yields the pieces of the reply to a command, and pauses in seconds."""

    def __init__(self, daemon):
        self.daemon, self.heard, self.done = daemon, [], False
        self.fd, self.far_end = os.openpty()
        tty.setraw(self.far_end)
        self.thread = threading.Thread(target=self.serve)
        self.thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.done = True
        self.thread.join()
        os.close(self.fd)
        os.close(self.far_end)

    def start(self, answer, points, keys=""):
        self.answer = answer
        self.daemon.configure(MODULE % (os.ttyname(self.far_end), keys, points))
        return self.daemon.start()

    def serve(self):
        typed = b""
        while not self.done:
            if select.select([self.fd], [], [], 0.05)[0]:
                *commands, typed = (typed + os.read(self.fd, 256)).split(b"\n")
                for command in map(bytes.decode, commands):
                    self.heard.append(command)
                    for piece in self.answer(command):
                        if isinstance(piece, bytes):
                            os.write(self.fd, piece)
                        else:
                            fair_clock.sleep(piece)
