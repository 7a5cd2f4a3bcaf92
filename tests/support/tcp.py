"""A Modbus TCP client on loopback. PDUs are in hex."""

from support.line import Master

HOST = "127.0.0.1"


def serve(daemon, port, keys=""):
    daemon.edit("points = (", f"tcp = {{ port = {port}; {keys} }};\npoints = (")
    return daemon.start()


def framed(pdu, transaction=0x1234):
    pdu = bytes.fromhex(pdu)
    return transaction.to_bytes(2, "big") + bytes([0, 0, 0, len(pdu) + 1, 0xFF]) + pdu


def expect(client, expected):
    assert Master(client.fileno()).receive(len(expected)).hex(" ") == expected.hex(" ")


def ask(client, request, reply=None):
    client.sendall(framed(request))
    expect(client, framed(reply or request))
