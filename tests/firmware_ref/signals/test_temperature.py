import pytest

from device_sim.probe import Probe
from firmware_ref.signals.temperature import (
    OFF_BODY,
    SENSOR_FAULT,
    SETTLING,
    SteinhartHart,
    Thermometer,
    ds18b20_celsius,
    ntc_celsius,
)

SENSORS = {
    "ntc": lambda probe: ntc_celsius(probe.ntc_counts()),
    "ds18b20": lambda probe: ds18b20_celsius(probe.ds18b20_raw()),
}


@pytest.fixture(params=SENSORS)
def watch(request):
    """Reads a probe every 2 s for a while, as the body warms by `c_per_min`."""
    thermometer, clock = Thermometer(), iter(range(2, 10**6, 2))

    def run(probe, duration_s, c_per_min=0.0):
        readings = []
        for _ in range(duration_s // 2):
            probe.body_c += c_per_min / 30
            probe.advance(2)
            readings.append(thermometer.feed(next(clock), SENSORS[request.param](probe)))
        return readings

    return run


@pytest.mark.parametrize(
    ("raw", "celsius"),
    [(0x07D0, 125), (0x0191, 25.0625), (0x0008, 0.5), (0xFF5E, -10.125), (0xFC90, -55), (-8, -0.5)],
)
def test_ds18b20_register_reads_as_in_its_data_sheet(raw, celsius):
    assert ds18b20_celsius(raw) == celsius


@pytest.mark.parametrize("raw", [0x0550, 0xFFFF, 0, -127 * 16, 0x07FF, 0x10191])
def test_ds18b20_fault_value_is_no_temperature(raw):
    assert ds18b20_celsius(raw) is None


def test_thermistor_equal_to_its_series_resistor_is_at_25_degrees():
    assert ntc_celsius(2047.5) == pytest.approx(25, abs=0.01)


@pytest.mark.parametrize("counts", [0, 4095, -3, 5000, float("nan")])
def test_open_or_shorted_thermistor_is_no_temperature(counts):
    assert ntc_celsius(counts) is None


def test_curve_fitted_on_three_points_holds_between_them():
    curve = SteinhartHart.fit([(32_650, 0), (10_000, 25), (3_603, 50)])
    assert curve.celsius(6_015) == pytest.approx(37, abs=0.05)


@pytest.mark.parametrize("lag_s", [5, 15, 30])
def test_no_value_is_given_until_the_probe_has_warmed(watch, lag_s):
    readings = watch(Probe(38.5, lag_s=lag_s), 240)
    values = [r.celsius for r in readings if r.celsius]
    assert readings[0].reason == SETTLING
    assert len(values) > 20
    assert values == pytest.approx([38.5] * len(values), abs=0.2)


@pytest.mark.parametrize("room_c", [20, 33])
def test_probe_that_slips_out_is_not_read_as_a_cooling_patient(watch, room_c):
    probe = Probe(37.5, room_c=room_c, warm=True)
    watch(probe, 60)
    probe.on_body = False
    assert {r.reason for r in watch(probe, 900)[2:]} == {OFF_BODY}
    probe.on_body = True
    assert watch(probe, 180)[-1].celsius == pytest.approx(37.5, abs=0.1)


@pytest.mark.parametrize("c_per_min", [0.5, -0.5])
def test_fever_and_hypothermia_are_followed_without_a_break(watch, c_per_min):
    probe = Probe(36.5, warm=True)
    watch(probe, 60)
    readings = watch(probe, 720, c_per_min)
    assert all(r.celsius for r in readings)
    assert readings[-1].celsius == pytest.approx(probe.body_c, abs=0.3)


def test_fever_that_is_already_rising_is_read_in_the_end(watch):
    assert watch(Probe(37, warm=True), 240, c_per_min=0.5)[-1].celsius == pytest.approx(39, abs=0.3)


def test_probe_lying_in_the_room_is_off_the_body(watch):
    probe = Probe(room_c=28)
    probe.on_body = False
    assert watch(probe, 400)[-1].reason == OFF_BODY


def test_unplugged_probe_leaves_no_stale_value(watch):
    probe = Probe(warm=True)
    watch(probe, 60)
    probe.plugged_in = False
    assert {(r.celsius, r.reason) for r in watch(probe, 10)} == {(None, SENSOR_FAULT)}
