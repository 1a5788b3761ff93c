"""A device's state is not resent like a reading, so a broker that crashes can lose it."""

from ingest.presence import Presence
from respinos_core.protocol.control import DeviceState


def span_recorded_by_the_worker(next_session):
    presence = Presence(partition=0)
    for at in (100, 102, 104):
        presence.hear(at, at, usable=True)
    return presence.report(DeviceState(True, "spirometry", None, next_session, 105), 105)


def test_run_with_a_lost_start_is_left_to_a_device_that_names_its_sessions():
    assert span_recorded_by_the_worker("test-1") is None
    assert span_recorded_by_the_worker(None) == (100, 104)
