"""The simulated turbine: ATS waveforms, model lungs, and the syringe of Tables VIII and IX."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.accuracy.ats_curves import PLAYED_HZ, load_curves
from benchmarks.accuracy.row import Row
from device_sim import lungs, syringe
from device_sim.turbine import Rotor, Turbine
from firmware_ref.signals.blow import BlowDetector
from firmware_ref.signals.turbine import FS_HZ, TurbineMeter
from firmware_ref.signals.turbine_calibration import TurbineCalibration, calibrate
from respinos_core.protocol.curve import measure_curve

Flow = NDArray[np.float64]

CALIBRATIONS = 5
STROKES_L = (0.5, 1.0, 1.5, 2.0, 2.5)
# Each value's share of the reference and its floor; the larger applies.
TOLERANCES = {"fvc_l": (0.025, 0.05), "fev1_l": (0.025, 0.05), "pef_lps": (0.05, 0.2)}
LABELS = {"fvc_l": "FVC", "fev1_l": "FEV1", "pef_lps": "PEF"}
BLOW_TARGET = "volumes within 2.5% or 0.05 L, PEF within 5% or 0.2 L/s, on every blow"
WEAR = [(inertia, friction) for inertia in (0.8, 1.2) for friction in (0.8, 1.2)]


@dataclass(frozen=True)
class Unit:
    """A rotor as it is now, and what the chain learnt when it was calibrated."""

    rotor: Rotor
    calibration: TurbineCalibration

    def read(self, flow_lps: Flow, seed: int) -> Flow:
        played = np.pad(flow_lps, (round(0.5 * PLAYED_HZ), round(5 * PLAYED_HZ)))
        meter = TurbineMeter(self.calibration)
        edges = Turbine(self.rotor, seed).feed(played, PLAYED_HZ)
        return np.concatenate((meter.feed(*edges), meter.flush()))


def rows(data_dir: Path) -> list[Row]:
    calibrations = [
        calibrate(syringe.calibration_strokes(Turbine(seed=seed), seed=seed))
        for seed in range(CALIBRATIONS)
    ]
    new = [Unit(Rotor(), calibration) for calibration in calibrations]
    worn = [Unit(Rotor().worn(*wear), calibrations[at]) for at, wear in enumerate(WEAR)]
    ats = [(c.played_lps(), {**c.expected, "fvc_l": c.fvc_l}) for c in load_curves(data_dir)]
    off = "inertia and friction 20% off"
    return [
        _blow_row("ATS curves through the turbine", new, ats, "FVC 0.51%, FEV1 1.76%, PEF 2.53%"),
        _blow_row(f"The same, {off}", worn, ats, judged=False),
        _blow_row("Model lungs through the turbine", new, list(_model_blows()), judged=False),
        _syringe_row("Tables VIII and IX: syringe, 0.5 to 2.5 L", new, "3.06% in, 6.45% out"),
        _syringe_row(f"The same, {off}", worn, judged=False),
    ]


def _model_blows() -> Iterator[tuple[Flow, dict[str, float]]]:
    for model in lungs.LUNGS.values():
        for effort in lungs.EFFORTS:
            flow = lungs.forced_blow(model, PLAYED_HZ, effort)
            yield flow, vars(measure_curve(PLAYED_HZ, flow_lps=flow))


def _blow_row(
    measure: str,
    units: list[Unit],
    blows: list[tuple[Flow, dict[str, float]]],
    paper: str = "",
    judged: bool = True,
) -> Row:
    trials = [(unit, *blow) for unit in units for blow in blows]
    pairs: dict[str, list[tuple[float, float]]] = {name: [] for name in TOLERANCES}
    for seed, (unit, flow, expected) in enumerate(trials):
        found = BlowDetector(FS_HZ).feed(unit.read(flow, seed))
        if len(found) == 1 and found[0].values:
            for name, seen in pairs.items():
                seen.append((getattr(found[0].values, name), expected[name]))
    parts, met = [], True
    for name, (share, floor) in TOLERANCES.items():
        read, true = np.array(pairs[name]).T
        error = np.abs(read - true)
        used = error / np.maximum(share * true, floor)
        met &= (used <= 1).sum() == len(trials)
        parts.append(
            f"{LABELS[name]} mean {np.mean(error / true):.2%}, {(used <= 1).sum()} within, "
            f"worst {used.max():.2f} × the limit"
        )
    answered = f"{len(pairs['fvc_l'])} of {len(trials)}"
    target, verdict = (BLOW_TARGET, bool(met)) if judged else ("", None)
    return Row(measure, "simulated", target, "; ".join(parts), answered, verdict, paper)


def _syringe_row(measure: str, units: list[Unit], paper: str = "", judged: bool = True) -> Row:
    trials = [
        (unit, sign * volume_l, speeds)
        for unit in units
        for sign in (1, -1)
        for volume_l in STROKES_L
        for speeds in syringe.PROFILES.values()
    ]
    true = np.array([volume_l for _, volume_l, _ in trials])
    flows = [
        unit.read(syringe.stroke(volume_l, *speeds, fs_hz=PLAYED_HZ, seed=seed), seed)
        for seed, (unit, volume_l, speeds) in enumerate(trials)
    ]
    error = np.abs([flow.sum() / FS_HZ for flow in flows] - true)
    share, floor = TOLERANCES["fvc_l"]
    used = error / np.maximum(share * np.abs(true), floor)
    mean_in, mean_out = (np.abs(error / true)[way].mean() for way in (true < 0, true > 0))
    result = (
        f"mean {mean_in:.2%} in, {mean_out:.2%} out; {(used <= 1).sum()} within, "
        f"worst {used.max():.2f} × the limit"
    )
    met = bool(max(mean_in, mean_out) < 0.015 and used.max() <= 1)
    target, verdict = ("mean under 1.5%, each within 2.5% or 0.05 L", met) if judged else ("", None)
    answered = f"{sum(flow.any() for flow in flows)} of {len(trials)}"
    return Row(measure, "simulated", target, result, answered, verdict, paper)
