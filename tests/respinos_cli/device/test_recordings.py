import json
import math
from contextlib import ExitStack
from statistics import mean, median

import numpy as np
import orjson
import pytest

from device_sim.lungs import NORMAL, TidalBreathing, forced_blow
from device_sim.telephone import call_wav, make_call
from firmware_ref.errors import DeviceError
from firmware_ref.replay import Replay
from respinos_cli.device.recordings import open_playback
from respinos_core.protocol.body import MAX_BYTES
from respinos_core.protocol.curve import measure_curve


def play(path, kind="respinos", mode=None):
    """The bodies that a replay sends, by channel."""
    with ExitStack() as stack:
        playback = open_playback(stack, path, kind, mode)
        controller, now = playback.kind.controller(), 1.7e9
        controller.boot(None, next(iter(playback.kind.modes)), now)
        replay = Replay(playback.until_fault(), playback.fs_hz, math.inf)
        while blocks := replay.read():
            controller.feed(blocks, now := now + blocks[0].duration_s)
        controller.stop(now)
    sent = {"vitals": [], "spirometry": [], "waveform": [], "events": []}
    for channel, _, body in controller.drafts:
        sent[channel].append(body)
    return sent


def values(sent, name):
    return [body["payload"][name] for body in sent["vitals"] if body["payload"].get(name)]


def expected(folder):
    return json.loads((folder / "expected.json").read_text())


def reference(folder, name, key):
    return [w[key] for w in expected(folder)[name]["windows"] if w[key] is not None]


def write_flow(path, flow, fs_hz=100):
    np.savetxt(
        path, np.c_[np.arange(len(flow)) / fs_hz, flow], "%.4f", ",", header="t,flow", comments=""
    )
    return path


def test_every_ats_curve_gives_one_blow_with_its_stated_values(data_dir):
    for name, stated in expected(data_dir / "spirometry").items():
        (body,) = play(data_dir / "spirometry" / f"{name.removesuffix('.csv.gz')}.csv.gz")[
            "spirometry"
        ]
        again = measure_curve(body["graph"]["fs_hz"], volume_l=body["graph"]["timeseries"])
        for key, field in (("FVC", "fvc_l"), ("FEV1", "fev1_l")):
            if field in stated:
                right = pytest.approx(stated[field], rel=0.01, abs=0.02)
                assert (body["value"][key], getattr(again, field)) == (right, right), name
        assert body["value"]["PEF"] == pytest.approx(stated["pef_l_s"], rel=0.05), name


@pytest.mark.parametrize(
    ("folder", "file", "sent_as", "key", "within"),
    [
        ("ppg", "bidmc_21.csv.gz", "HR", "hr_bpm", 2),
        ("airflow", "bidmc_01.csv.gz", "RR", "rate_bpm", 1),
        ("imu_breathing", "a_supine_1.csv", "RR", "rate_bpm", 1),
        ("ecg_ppg_bp", "bidmc_09.csv.gz", "HR", "hr_bpm", 2),
        ("ppg_red_ir", "emotibit_breath_hold.csv.gz", "SP02", "spo2_pct", 3),
    ],
)
def test_recording_gives_its_reference_value(data_dir, folder, file, sent_as, key, within):
    truth = median(reference(data_dir / folder, file.partition(".")[0], key))
    sent = play(data_dir / folder / file)
    assert median(values(sent, sent_as)) == pytest.approx(truth, abs=within)
    assert bool(sent["waveform"]) == bool(values(sent, "PTT")) == (folder == "ecg_ppg_bp")


def test_flow_is_taken_for_breathing_or_for_blows_by_its_shape(tmp_path):
    breathing = TidalBreathing(100).flow(6000, 18)
    sent = play(write_flow(tmp_path / "quiet.csv", breathing))
    assert (mean(values(sent, "RR")), sent["spirometry"]) == (pytest.approx(18, abs=1), [])
    blows = np.concatenate([breathing, *(forced_blow(NORMAL, 100, seed=n) for n in range(3))])
    sent = play(write_flow(tmp_path / "test.csv", blows))
    assert [b["value"]["FVC"] for b in sent["spirometry"]] == pytest.approx([4.6] * 3, rel=0.02)


def test_finely_sampled_blow_still_fits_one_message(tmp_path):
    path = write_flow(tmp_path / "fine.csv", forced_blow(NORMAL, 5000), 5000)
    (body,) = play(path)["spirometry"]
    assert len(orjson.dumps(body)) < MAX_BYTES
    assert body["graph"]["fs_hz"] <= 1000
    assert body["value"]["FVC"] == pytest.approx(4.6, rel=0.02)


def test_sound_is_a_call_unless_the_device_is_a_patch(tmp_path):
    path = tmp_path / "call.wav"
    path.write_bytes(call_wav(make_call([forced_blow(NORMAL, 500)], 500, greeting_s=2)))
    assert [b["value"]["ratio"] for b in play(path)["spirometry"]] == pytest.approx([82], abs=2)
    as_patch = play(path, "patch")
    assert as_patch["vitals"]
    assert not as_patch["spirometry"] + as_patch["waveform"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,abp\n0,80\n0.01,81\n0.02,82\n", "none of the columns"),
        ("t,ppg\n" + "".join(f"{8 * n},{n % 7}\n" for n in range(99)), "in seconds"),
        ("", "empty"),
    ],
    ids=["unknown signal", "milliseconds", "empty"],
)
def test_file_that_cannot_be_played_is_refused_before_it_starts(tmp_path, text, cause):
    (tmp_path / "odd.csv").write_text(text)
    with pytest.raises(DeviceError, match=cause), ExitStack() as stack:
        open_playback(stack, tmp_path / "odd.csv", "respinos", None)
