"""The ATS standard waveforms, measured as they are."""

from pathlib import Path

from benchmarks.accuracy.ats_curves import AtsCurve, load_curves
from benchmarks.accuracy.row import Row
from respinos_core.protocol.curve import CurveValues, UnusableCurve, measure_curve

# Each value's share of the reference and its floor; the larger applies.
TOLERANCES = {
    "fvc_l": (0.01, 0.02),
    "fev1_l": (0.01, 0.02),
    "pef_lps": (0.05, 0.0),
    "fef2575_lps": (0.02, 0.03),
}


def measure(curve: AtsCurve) -> CurveValues:
    if curve.column == "flow":
        return measure_curve(curve.fs_hz, flow_lps=curve.samples)
    return measure_curve(curve.fs_hz, volume_l=curve.samples)


def rows(data_dir: Path) -> list[Row]:
    curves = load_curves(data_dir)
    worst = dict.fromkeys(TOLERANCES, 0.0)
    answered = within = 0
    for curve in curves:
        try:
            values = measure(curve)
        except UnusableCurve:
            continue
        answered += 1
        for name, expected in curve.expected.items():
            error, (share, floor) = abs(getattr(values, name) - expected), TOLERANCES[name]
            worst[name] = max(worst[name], error)
            within += error <= max(share * expected, floor)
    total = sum(len(curve.expected) for curve in curves)
    result = (
        f"{within} of {total} values within; worst FVC {worst['fvc_l']:.3f} L, "
        f"FEV1 {worst['fev1_l']:.3f} L, PEF {worst['pef_lps']:.3f} L/s, "
        f"FEF25-75 {worst['fef2575_lps']:.3f} L/s"
    )
    target = "volumes within 1% or 0.02 L, PEF 5%, FEF25-75 2% or 0.03 L/s, on every curve"
    count = f"{answered} of {len(curves)}"
    return [
        Row("ATS curves, analysed directly", "recorded", target, result, count, within == total)
    ]
