"""The plain subscribers: `store` calls `insert_one` for each message, `count` only counts."""

import json
import os
import sys
from typing import Any
from urllib.parse import urlsplit

import paho.mqtt.client as paho
from pymongo import MongoClient

from respinos_core.protocol.topics import DEVICES

FILTER = f"{DEVICES}/+/+/vitals"


def main(mode: str) -> None:
    db: Any = MongoClient(os.environ["RESPINOS_MONGO_URL"]).respinos
    broker, received = urlsplit(os.environ["RESPINOS_MQTT_URL"]), 0

    def store(_client: object, _data: object, message: paho.MQTTMessage) -> None:
        db.baseline.insert_one({"topic": message.topic, **json.loads(message.payload)})

    def count(*_: object) -> None:
        nonlocal received
        received += 1
        if received % 1_000 == 0:
            db.tally.replace_one({}, {"received": received}, upsert=True)

    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.username_pw_set(broker.username, broker.password)
    client.on_message = store if mode == "store" else count
    client.connect(str(broker.hostname), broker.port or 1883)
    client.subscribe(FILTER, qos=1)
    client.loop_forever()


if __name__ == "__main__":
    main(sys.argv[1])
