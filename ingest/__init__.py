"""The MQTT worker: decode, store, evaluate, receipt, notify."""
