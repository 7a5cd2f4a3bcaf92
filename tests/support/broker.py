"""A mosquitto of the test's own, and a client that hears all that it passes."""

import getpass
import os
import shutil
import time

import paho.mqtt.client as paho

from support.common import eventually
from support.companions import Program, is_listening
from support.tcp import HOST


class Broker(Program):
    def __init__(self, folder, port):
        self.port, self.config = port, folder / "mosquitto.conf"
        self.configure()
        program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
        super().__init__([program, "-c", self.config])

    def configure(self, *lines):
        """`port` is open to anyone, and the lines follow its own."""
        self.config.write_text("\n".join([
            f"user {getpass.getuser()}", "per_listener_settings true",
            f"listener {self.port} {HOST}", "allow_anonymous true", *lines, ""]))

    def start(self):
        super().start()
        eventually(lambda: is_listening(self.port) or self.process.poll() is not None)
        assert self.process.poll() is None, self.log()


class Listener:
    def __init__(self, port, topic="#"):
        self.heard, self.latest = [], {}
        subscribed = []
        version = [paho.CallbackAPIVersion.VERSION1] if hasattr(paho, "CallbackAPIVersion") else []
        self.client = paho.Client(*version)
        self.client.on_message = self.hear
        self.client.on_subscribe = lambda *_: subscribed.append(True)
        self.client.connect(HOST, port)
        self.client.subscribe([(topic, 0), ("marker", 0)] if topic != "#" else topic)
        self.client.loop_start()
        eventually(lambda: subscribed)

    def hear(self, client, data, message):
        self.heard_at = time.monotonic()
        self.latest[message.topic] = message.payload.decode(errors="replace")
        self.heard.append((message.topic, self.latest[message.topic]))

    def publish(self, topic, payload, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish()

    def await_value(self, topic, payload):
        try:
            eventually(lambda: self.latest.get(topic) == payload)
        except AssertionError:
            raise AssertionError(f"{topic} is {self.latest.get(topic)!r}") from None

    def on(self, topic):
        return [payload for heard, payload in self.heard if heard == topic]

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()


def retained(port, topic="#"):
    """What the broker would give a new subscriber, with whatever passes in that moment."""
    listener = Listener(port, topic)
    listener.publish("marker", id(listener))
    listener.await_value("marker", str(id(listener)))
    listener.close()
    return {topic: payload for topic, payload in listener.latest.items()
            if payload and topic != "marker"}
