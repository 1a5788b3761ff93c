import json

import pytest

from firmware_ref.config import load_config
from firmware_ref.errors import DeviceError

MQTT = {"host": "127.0.0.1", "port": 1883, "username": "d1", "password": "s3cret", "topic": "r/d1"}
ANSWER = {"id": "d1", "name": "Zimmer ä", "kind": "patch", "mqtt": MQTT}
PRETTY = json.dumps(ANSWER, indent=4, ensure_ascii=False).replace("\n", "\r\n") + "\r\n"


def load(tmp_path, raw):
    (tmp_path / "device.json").write_bytes(raw)
    return load_config(tmp_path / "device.json")


@pytest.mark.parametrize(
    "raw",
    [
        *(PRETTY.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 201 Created\r\na: b\r\n\r\n" + PRETTY.encode(),
        PRETTY.replace("ä", "表").encode("cp932"),
        PRETTY.replace("1883", '"1883"').encode(),
    ],
)
def test_answer_reads_the_same_however_it_was_saved(tmp_path, raw):
    config = load(tmp_path, raw)
    assert (config.id, config.kind, config.port, config.topic) == ("d1", "patch", 1883, "r/d1")
    assert config.password == "s3cret"


def test_password_stays_out_of_the_printed_form(tmp_path):
    assert "s3cret" not in repr(load(tmp_path, PRETTY.encode()))


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (b"", "empty"),
        (b'{"id": "d1", "mqtt"', "not JSON"),
        (b"[]", "not an object"),
        (b"[" * 5000, "nests deeper"),
        (b" " * 70_000, "larger than"),
        (PRETTY.replace("s3cret", "s3crät").encode("cp1252"), "Save it as UTF-8"),
        (b'{"id": "d1"}', "no 'mqtt' login"),
        (b'{"title": "Unauthorized", "status": 401}', "error 'Unauthorized'"),
        (json.dumps(ANSWER | {"mqtt": MQTT | {"port": 0}}).encode(), "mqtt.port"),
        (json.dumps(ANSWER | {"mqtt": MQTT | {"password": None}}).encode(), "mqtt.password"),
        (json.dumps(ANSWER | {"mqtt": MQTT | {"topic": "r/#"}}).encode(), "wildcard"),
        (json.dumps(ANSWER | {"id": "../d1"}).encode(), "'id'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_wrong_file_is_refused_with_its_cause(tmp_path, raw, cause):
    with pytest.raises(DeviceError, match=cause):
        load(tmp_path, raw)
