"""A plain paho client, standing for someone else's device or program."""

import json
import queue
import threading

import paho.mqtt.client as paho

_TIMEOUT_S = 30


class Refused(Exception):
    """The broker did not accept the login."""


class Peer:
    """Use in a `with` block. It connects at once, and never reconnects."""

    def __init__(
        self, host, port, username, password, *, client_id="", clean=True, v5=False,
        websocket=False, ca_file=None, will=None,
    ):  # fmt: skip
        self.messages = queue.Queue()
        self.disconnected = threading.Event()
        self._answers = queue.Queue()
        self.client = client = paho.Client(
            paho.CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if v5 else clean,
            protocol=paho.MQTTv5 if v5 else paho.MQTTv311,
            transport="websockets" if websocket else "tcp",
            reconnect_on_failure=False,
        )
        client.on_connect = lambda _c, _u, _flags, code, _p: self._answers.put(code)
        client.on_subscribe = lambda _c, _u, _mid, codes, _p: self._answers.put(codes[0])
        client.on_message = lambda _c, _u, message: self.messages.put(message)
        client.on_disconnect = self._on_disconnect
        client.max_inflight_messages_set(1000)
        if username:
            client.username_pw_set(username, password)
        if ca_file:
            client.tls_set(str(ca_file))
        if will:
            client.will_set(*will, qos=1)
        client.connect(host, port)
        client.loop_start()
        code = self._answers.get(timeout=_TIMEOUT_S)
        if code is None or code.is_failure:
            self.close()
            raise Refused(str(code))

    @classmethod
    def of(cls, mqtt, **options):
        """From the `mqtt` object of `POST /devices`."""
        return cls(mqtt["host"], mqtt["port"], mqtt["username"], mqtt["password"], **options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()

    def _on_disconnect(self, *_):
        self.disconnected.set()
        self._answers.put(None)

    def subscribe(self, topic_filter):
        self.client.subscribe(topic_filter, qos=1)
        return self._answers.get(timeout=_TIMEOUT_S)

    def publish(self, topic, body, retain=False):
        payload = json.dumps(body) if isinstance(body, dict) else body
        sent = self.client.publish(topic, payload, qos=1, retain=retain)
        sent.wait_for_publish(_TIMEOUT_S)
        assert sent.is_published()

    def receive(self):
        return self.messages.get(timeout=_TIMEOUT_S)
