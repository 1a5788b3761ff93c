"""The backend's MQTT client: paho, driven from the event loop."""
