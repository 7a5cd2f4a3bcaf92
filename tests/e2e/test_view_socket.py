"""The socket that cannot write, and what `rtuio web` and `rtuio mqtt` ask of it."""

import contextlib
import json
import socket


def test_it_shows_and_changes_nothing(daemon, line):
    daemon.edit("address = 5", "address = 6")
    assert daemon.ask("view", request="get", point="level")["value"] == 2.5
    for request in [dict(request="set", point="valve", value=5), dict(request="reload")]:
        assert "may only look" in daemon.ask("view", **request)["errors"][0]
    assert line.read(0x10) == [0]
    assert (daemon.folder / "run/view").stat().st_mode & 0o777 == 0o660


def test_viewers_cannot_crowd_out_a_client_of_the_control_socket(daemon, line):
    with contextlib.ExitStack() as stack:
        def client(door):
            connection = stack.enter_context(socket.socket(socket.AF_UNIX))
            connection.connect(str(daemon.folder / "run" / door))
            return stack.enter_context(connection.makefile("rw", buffering=1))

        def ask(stream, request):
            print(json.dumps({"request": request}), file=stream, flush=True)
            return json.loads(stream.readline())

        slow = client("control")
        for _ in range(40):
            ask(client("view"), "watch")
        assert ask(slow, "status")["serving"]
