"""The one path into the store, whether a measurement came by MQTT, REST or a file."""
