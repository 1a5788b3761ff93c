import numpy as np
import pytest

from device_sim.boards.six_parameter import SixParameterBoard
from device_sim.scenarios import Scenario
from tests.firmware_ref.workbench import Workbench

AT_REST = Scenario("", {0: {"hr_bpm": 66, "spo2_pct": 96, "celsius": 37}}, kind="six_parameter")


def traces(bench, channel):
    blocks = [(t, body["waveform"]) for t, body in bench.sent("waveform")]
    return [(t, block) for t, block in blocks if block["channel"] == channel]


@pytest.mark.parametrize(("as_text", "rounds_hz"), [(False, 384), (True, 200), (True, 1000)])
def test_vitals_are_right_in_either_numbering_at_any_rate(as_text, rounds_hz):
    board = SixParameterBoard(AT_REST, 1, as_text, rounds_hz)
    last = Workbench(AT_REST, board=board).run_until(24).vitals()[-1]
    assert last["HR"] == pytest.approx(66, abs=1)
    assert (last["SP02"], last["T"]) == (96, 37)
    # 90 ms until the valve opens, then 0.85 m at 5 m/s.
    assert last["PTT"] == pytest.approx(260, abs=15)


def test_traces_join_up_and_show_a_gap_where_bytes_were_spoiled():
    def cable(t, data):
        return data[:500] + bytes(1500) + data[2000:] if t == 8 else data

    bench = Workbench(AT_REST, cable=cable).run_until(12)
    for channel in ("ecg", "ppg"):
        blocks = traces(bench, channel)
        ends = [t + len(block["samples"]) / block["fs_hz"] for t, block in blocks]
        assert [t for t, _ in blocks[1:]] == pytest.approx(ends[:-1], abs=0.002)
        samples = np.array([v for _, block in blocks[1:] for v in block["samples"]], float)
        # 1,500 bytes are 0.13 s of a line at 115200 baud.
        assert np.isnan(samples).sum() / blocks[0][1]["fs_hz"] == pytest.approx(0.13, abs=0.02)
    assert bench.events("frames_lost")[0]["count"] == pytest.approx(300, abs=1)


def test_live_ecg_loses_its_hum_and_keeps_its_r_wave():
    blocks = traces(Workbench(AT_REST).run_until(9), "ecg")[-16:]
    ecg_mv = np.array([value for _, block in blocks for value in block["samples"]])
    hum = np.exp(2j * np.pi * 50 * np.arange(len(ecg_mv)) / 500)
    # The electrodes pick up 0.05 mV of hum, and the R wave is 1.1 mV high.
    assert 2 * abs(np.mean(ecg_mv * hum)) < 0.005
    assert ecg_mv.max() - np.median(ecg_mv) == pytest.approx(1.1, abs=0.15)


@pytest.mark.parametrize("silent_s", [0.25, 0.75, 5])
def test_link_that_drops_out_never_gives_a_wrong_rate(silent_s):
    bench = Workbench(AT_REST, cable=lambda t, data: b"" if t % 15 >= 15 - silent_s else data)
    rates = [v["HR"] for v in bench.run_until(45).vitals() if v["HR"]]
    assert rates
    assert rates == pytest.approx([66] * len(rates), abs=3)
