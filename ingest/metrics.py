"""The worker's Prometheus metrics. No label names a patient or a device."""

from prometheus_client import Counter, Gauge, Histogram

_SECONDS = (0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300)

STORED = Counter("respinos_readings_stored", "Readings stored for the first time")
REPEATS = Counter("respinos_readings_repeated", "Readings that were already stored")
REJECTED = Counter("respinos_messages_rejected", "Messages that could not be used")
DROPPED = Counter("respinos_values_dropped", "Impossible values left out of readings")
SET_ASIDE = Counter("respinos_messages_set_aside", "Messages of a flood, kept for later")
REFUSED = Counter("respinos_messages_refused", "Messages of a flood past its limit, not receipted")
STORE_FAULTS = Counter("respinos_store_faults", "Times the database could not be used")
BACKLOG = Gauge("respinos_ingest_backlog", "Messages received and not yet stored")
PARTITIONS = Gauge("respinos_partitions_held", "Partitions of the devices that this worker holds")
OUTBOX = Gauge("respinos_deliveries_pending", "Outside messages not yet sent")
DELIVERIES = Counter("respinos_deliveries", "Attempts at outside messages", ["outcome"])
LAG = Histogram(
    "respinos_ingest_lag_seconds", "From a batch's first arrival to its receipts", buckets=_SECONDS
)
ALERT_DELAY = Histogram(
    "respinos_alert_delay_seconds", "From an alert falling due to its showing", buckets=_SECONDS
)
