"""`respinos analyze`, on files whose answers are known from how they were made."""

import json
from dataclasses import astuple

import numpy as np
import pytest
import soundfile
import typer
from typer.testing import CliRunner

from device_sim.chest import ChestMotion
from device_sim.finger import Finger
from device_sim.heart import Heart
from device_sim.room_sound import RoomSound
from device_sim.telephone import Telespirometer, make_call
from respinos_cli.commands import analyze as command

T = np.arange(60 * 125) / 125
BLOW_T = np.arange(800) / 100
# A rest of 1 s, then 4 L that leave with a time constant of 0.6 s.
BLOW_L = 4 * -np.expm1(-np.maximum(BLOW_T - 1, 0) / 0.6)
RATIO_PCT = 100 * -np.expm1(-1 / 0.6)


def run(*arguments):
    app = typer.Typer()
    command.register(app)
    return CliRunner().invoke(
        app, [str(argument) for argument in arguments], env={"COLUMNS": "200"}
    )


def analysis(kind, path, *options):
    """The JSON, from a run that must also draw its picture."""
    picture = path.with_suffix(".png")
    result = run(kind, path, "--json", "--plot", picture, *options)
    assert result.exit_code == 0, result.output or result.exception
    assert picture.read_bytes().startswith(b"\x89PNG")
    return json.loads(result.stdout, parse_constant=pytest.fail)


@pytest.fixture
def csv(tmp_path):
    def write(t, **columns):
        path = tmp_path / "recording.csv"
        table = np.column_stack([t, *columns.values()])
        np.savetxt(path, table, "%.5f", ",", header=",".join(["t", *columns]), comments="")
        return path

    return write


@pytest.fixture
def wav(tmp_path):
    def write(audio, fs_hz):
        soundfile.write(tmp_path / "sound.wav", audio, fs_hz)
        return tmp_path / "sound.wav"

    return write


def test_ppg_gives_a_row_every_two_seconds_on_the_files_own_clock(csv):
    ir, red = Finger(Heart(66), 125).sample(60)
    found = analysis("ppg", csv(T + 100, red=red, ir=ir), "--spo2-curve", "91,-0.001")
    assert [row["t"] for row in found["series"]] == list(range(102, 161, 2))
    assert found["summary"]["hr"] == pytest.approx(66, abs=1.5)
    assert found["summary"]["spo2"] == pytest.approx(91, abs=0.01)


def test_row_does_not_depend_on_later_samples(csv):
    ir, _ = Finger(Heart(80), 125).sample(60)
    whole, half = (
        json.loads(run("ppg", csv(T[:count], ppg=-ir[:count]), "--json").stdout)["series"]
        for count in (len(T), 31 * 125)
    )
    assert half == whole[:15]
    assert half[-1]["hr"] == pytest.approx(80, abs=3)


@pytest.mark.parametrize("column", ["flow", "resp"])
def test_breathing_rate_of_a_sine(csv, column):
    found = analysis("breathing", csv(T, **{column: np.sin(2 * np.pi * T * 14 / 60)}))
    assert [row["t"] for row in found["series"]] == list(range(5, 61, 5))
    assert found["summary"]["rr"] == pytest.approx(14, abs=0.2)


def test_spirometry_applies_btps_only_when_asked(csv):
    path = csv(BLOW_T, volume=BLOW_L)
    plain, warmed = (
        analysis("spirometry", path, *btps)["summary"] for btps in ([], ["--btps", 20])
    )
    assert plain["FVC"] == pytest.approx(4, abs=0.005)
    assert plain["ratio"] == warmed["ratio"] == pytest.approx(RATIO_PCT, abs=0.3)
    # The published factor for saturated gas at 20 °C and sea level.
    assert warmed["FVC"] / plain["FVC"] == pytest.approx(1.102, abs=0.001)


def test_call_gives_litres_only_with_a_calibration(wav):
    flow_lps = np.convolve(np.gradient(BLOW_L, 0.01), np.full(6, 1 / 6))
    path = wav(make_call([flow_lps], 100), 8_000)
    bare = analysis("phone-spirometry", path)["summary"]
    scaled = analysis("phone-spirometry", path, "--hz-per-lps", Telespirometer().hz_per_lps)
    assert (bare["FVC"], bare["ratio"]) == (None, pytest.approx(RATIO_PCT, abs=2))
    assert bare["reason"]
    assert scaled["summary"]["FVC"] == pytest.approx(4, rel=0.03)


def test_oximetry_reads_a_recording_and_an_export_alike(csv, tmp_path):
    t = np.arange(0, 3600, 4)
    spo2 = np.where(t % 600 >= 540, 89, 95)
    export = tmp_path / "export.csv"
    rows = (
        f"02:{s // 60:02}:{s % 60:02} 05/08/2025,{value},60"
        for s, value in zip(t, spo2, strict=True)
    )
    export.write_text("Time,Oxygen Level,Pulse Rate\n" + "\n".join(rows))
    for path in (csv(t, spo2=spo2), export):
        summary = analysis("oximetry", path)["summary"]
        assert [summary[name] for name in ("odi3", "odi4", "t90", "min_spo2")] == [6, 6, 10, 89]


def test_ecg_gives_a_row_at_each_r_peak(csv):
    t = np.arange(20 * 360) / 360
    ecg = np.exp(-(((t % 0.8 - 0.4) / 0.012) ** 2)) + 0.2 * np.sin(2 * np.pi * 60 * t)
    found = analysis("ecg", csv(t, ecg=ecg), "--mains", 60)
    assert [row["t"] for row in found["series"]] == pytest.approx(np.arange(0.4, 20, 0.8), abs=0.02)
    assert found["summary"]["hr"] == pytest.approx(75, abs=0.1)


def test_motion_uses_a_second_sensor_when_the_first_shows_nothing(csv):
    _, _, accel, gyro = astuple(ChestMotion(32).sample(32 * 60, 18))
    t = np.arange(len(accel)) / 32
    second = dict(zip(["ax2", "ay2", "az2", "gx2", "gy2", "gz2"], [*accel.T, *gyro.T], strict=True))
    found = analysis("motion", csv(t, ax=0 * t, ay=0 * t, az=0 * t + 1, **second))
    assert found["summary"]["rr"] == pytest.approx(18, abs=0.5)


def test_cough_gives_a_row_for_each(wav):
    room = RoomSound(16_000)
    for sound, start_s in (("cough", 1), ("speech", 4), ("cough", 11)):
        room.play(sound, start_s)
    found = analysis("cough", wav(room.sample(12 * 16_000), 16_000))
    assert found["summary"] == {"coughs": 2}
    assert [row["t"] for row in found["series"]] == pytest.approx([1, 11], abs=0.03)


@pytest.mark.parametrize("value", [0, np.nan])
@pytest.mark.parametrize(
    ("kind", "columns", "measure"),
    [
        ("ppg", ["ppg"], "hr"),
        ("breathing", ["flow"], "rr"),
        ("spirometry", ["flow"], "FVC"),
        ("oximetry", ["spo2"], "min_spo2"),
        ("ecg", ["ecg"], "hr"),
        ("motion", ["ax", "ay", "az"], "rr"),
    ],
)
def test_dead_signal_gives_null_and_a_reason(csv, kind, columns, measure, value):
    path = csv(T[:2_500], **dict.fromkeys(columns, np.full(2_500, value)))
    summary = analysis(kind, path)["summary"]
    assert summary[measure] is None
    assert summary["reason"]


def test_table_shows_values_with_units(csv):
    lines = run("spirometry", csv(BLOW_T, volume=BLOW_L)).stdout.splitlines()
    assert ["FVC", "4.00", "L"] in [line.split() for line in lines]


@pytest.mark.parametrize(
    ("kind", "scale", "cause"),
    [
        ("ecg", 1, "no header with the columns 't' (seconds) and 'ecg'"),
        ("ppg", 1_000, "name it 't (ms)'"),
        ("cough", 1, "not a WAV"),
    ],
)
def test_unusable_file_prints_only_the_cause(csv, kind, scale, cause):
    result = run(kind, csv(T * scale, ppg=T), "--json")
    assert (result.exit_code, result.stdout) == (1, "")
    assert cause in result.stderr


@pytest.mark.parametrize(
    ("kind", "flag", "value"),
    [
        ("ppg", "--btps", "20"),
        ("ppg", "--spo2-curve", "110"),
        ("ecg", "--mains", "55"),
        ("spirometry", "--btps", "300"),
        ("oximetry", "--timezone", "Mars/Olympus"),
        ("phone-spirometry", "--hz-per-lps", "0"),
        ("ppg", "--plot", "no/such/folder.png"),
    ],
)
def test_bad_option_is_named(kind, flag, value):
    result = run(kind, "absent.csv", flag, value)
    assert result.exit_code == 2
    assert flag in result.stderr
