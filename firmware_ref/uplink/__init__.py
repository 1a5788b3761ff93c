"""From a measured message to its receipt: outbox, pacing and the MQTT connection."""
