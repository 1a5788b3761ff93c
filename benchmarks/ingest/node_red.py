"""A Node-RED flow of two nodes, MQTT in and MongoDB `insertOne`, as a baseline."""

import json
from pathlib import Path

from benchmarks.ingest.baseline import FILTER
from benchmarks.ingest.rig import Rig
from respinos_cli.local.ports import free_port

INSTALL = "npm install --prefix DIR node-red@4 node-red-contrib-mongodb4"


def command(rig: Rig, installed: Path) -> list[str]:
    broker, on_tab = rig.broker, {"z": "tab"}
    flow = [
        {"id": "tab", "type": "tab"},
        {"id": "broker", "type": "mqtt-broker", "broker": broker.host, "port": broker.port}
        | {"autoConnect": True, "keepalive": 60, "cleansession": True},
        {"id": "database", "type": "mongodb4-client", "uri": rig.mongo_url, "dbName": "respinos"}
        | {"uriTabActive": "tab-uri-advanced", "advanced": "{}"},
        {"id": "in", "type": "mqtt in", **on_tab, "broker": "broker", "topic": FILTER}
        | {"qos": "1", "datatype": "json", "inputs": 0, "wires": [["store"]]},
        {"id": "store", "type": "mongodb4", **on_tab, "clientNode": "database", "wires": [[]]}
        | {"mode": "collection", "collection": "baseline", "operation": "insertOne"},
    ]
    home = rig.folder / "node-red"
    home.mkdir(exist_ok=True)
    settings = {
        "uiHost": "127.0.0.1",
        "uiPort": free_port(),
        "httpAdminRoot": False,
        "credentialSecret": False,
        "telemetry": {"enabled": False},
        "nodesDir": str(installed / "node_modules" / "node-red-contrib-mongodb4"),
    }
    logins = {"broker": {"user": broker.username, "password": broker.password}}
    (home / "settings.js").write_text(f"module.exports = {json.dumps(settings)}")
    (home / "flows.json").write_text(json.dumps(flow))
    (home / "flows_cred.json").write_text(json.dumps(logins))
    program = installed / "node_modules" / "node-red" / "red.js"
    return ["node", str(program), "--userDir", str(home), "flows.json"]
