"""An MQTT broker, as a source of rows and as a place to publish records."""

import hashlib
import os
import queue
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from decomp.errors import DecompError

PASSWORD_VARIABLE = "DECOMP_MQTT_PASSWORD"
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_ANSWER_SECONDS = 10.0
_MOST_WAITING = 100_000  # messages; more are dropped, and show as a gap
_AT_LEAST_ONCE = 1


class Broker:
    """Subscribes to the topic of a `url` like mqtt://HOST:PORT/TOPIC. A message holds one or more lines.

    With a `state` folder, the session outlives the process: the broker keeps what has not been acknowledged.
    """

    def __init__(self, url: str, publish: str | None, state: Path | None, notify: Callable[[str], None]) -> None:
        try:
            from paho.mqtt import client as mqtt
            from paho.mqtt.enums import CallbackAPIVersion
        except ImportError:
            raise DecompError("MQTT needs the extra: pip install 'decomp-phm[mqtt]'.") from None
        address, self._topic = _parsed(url)
        port = address.port or _PORTS[address.scheme]
        self.name, self._publish, self._notify = f"{address.hostname}:{port}/{self._topic}", publish, notify
        if publish is not None and (
            not publish or {"+", "#"} & set(publish) or mqtt.topic_matches_sub(self._topic, publish)
        ):
            raise DecompError(f"--publish {publish}: give a topic with no wildcard, and outside {self._topic}.")
        self._arrived: queue.Queue[Any] = queue.Queue(_MOST_WAITING)
        self._unacknowledged: list[Any] = []
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._subscribed, self._closing = False, threading.Event()
        session = (
            "decomp" + hashlib.sha256(os.fsencode(state.resolve()) + url.encode()).hexdigest()[:16] if state else ""
        )
        self._client = client = mqtt.Client(CallbackAPIVersion.VERSION2, session, not state, manual_ack=True)
        if address.username:
            client.username_pw_set(unquote(address.username), os.environ.get(PASSWORD_VARIABLE))
        if address.scheme == "mqtts":
            client.tls_set()
        client.on_connect, client.on_disconnect, client.on_message = self._connected, self._disconnected, self._received
        client.on_subscribe = lambda _client, _data, _id, reasons, _properties: self._answer(reasons[0])
        client.connect_timeout = _ANSWER_SECONDS
        client.reconnect_delay_set(1, 10)
        self._connect(address.hostname, port)

    def read(self, seconds: float) -> bytes | None:
        try:
            message = self._arrived.get(timeout=seconds)
        except queue.Empty:
            return b""
        self._unacknowledged.append(message)
        payload: bytes = message.payload.strip(b"\r\n")
        is_one_object = payload.lstrip().startswith(b"{\n") or payload.lstrip().startswith(b"{\r")
        return (b" ".join(payload.splitlines()) if is_one_object else payload) + b"\n"

    def acknowledge(self) -> None:
        for message in self._unacknowledged:
            self._client.ack(message.mid, message.qos)
        self._unacknowledged.clear()

    def publish(self, lines: Iterable[str]) -> None:
        """Returns once the broker has them all, however long it is away."""
        for line in lines if self._publish else ():
            while not self._delivered(line):
                continue

    def close(self) -> None:
        self._closing.set()
        self._client.disconnect()
        self._client.loop_stop()

    def _delivered(self, line: str) -> bool:
        if not self._client.is_connected():
            return self._closing.wait(0.1)
        sent = self._client.publish(self._publish or "", line, _AT_LEAST_ONCE)
        if sent.rc == 0:
            sent.wait_for_publish(_ANSWER_SECONDS)
        return bool(sent.rc == 0 and sent.is_published())

    def _connect(self, host: str, port: int) -> None:
        try:
            self._client.connect(host, port)
            self._client.loop_start()
            answer = self._answers.get(timeout=_ANSWER_SECONDS)
        except (OSError, ValueError, queue.Empty) as error:
            self.close()
            cause = getattr(error, "strerror", None) or str(error) or "it gave no answer"
            raise DecompError(f"No MQTT broker was reached at {host}:{port} ({cause}). Check the address.") from None
        if answer.is_failure:
            self.close()
            remedy = f"Give the user as mqtt://USER@HOST/TOPIC, and the password in {PASSWORD_VARIABLE}."
            raise DecompError(f"The MQTT broker refused {self.name} ({answer}). {remedy}")

    def _connected(self, client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            self._answer(reason)
        else:
            client.subscribe(self._topic, _AT_LEAST_ONCE)

    def _answer(self, reason: Any) -> None:
        if self._subscribed or not reason.is_failure:
            self._notify(f"{self.name} refuses ({reason})." if reason.is_failure else f"Subscribed to {self.name}.")
        if not self._subscribed:
            self._subscribed = not reason.is_failure
            self._answers.put(reason)

    def _disconnected(self, *_: Any) -> None:
        if self._subscribed and not self._closing.is_set():
            self._notify(f"Lost the broker of {self.name}; trying again.")

    def _received(self, _client: Any, _data: Any, message: Any) -> None:
        try:  # this thread must not wait: it also hears that records were published
            self._arrived.put_nowait(message)
        except queue.Full:
            self._client.ack(message.mid, message.qos)


def _parsed(url: str) -> tuple[Any, str]:
    scheme, _, rest = url.rpartition("://")
    place, _, topic = rest.partition("/")
    try:
        address = urlsplit(f"{scheme or 'mqtt'}://{place}")
        levels = topic.split("/")
        wildcards = all(len(level) == 1 or not {"+", "#"} & set(level) for level in levels) and "#" not in levels[:-1]
        valid = address.scheme in _PORTS and address.hostname and address.port != 0 and topic and wildcards
    except ValueError:
        valid = False
    if not valid:
        raise DecompError("Write --mqtt as mqtt://HOST:PORT/TOPIC, or mqtts:// for TLS. A wildcard is a whole level.")
    if address.password is not None:
        raise DecompError(f"Others can read a command line. Give the MQTT password in {PASSWORD_VARIABLE} instead.")
    return address, topic
