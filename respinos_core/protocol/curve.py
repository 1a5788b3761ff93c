"""The values of a forced expiration: one definition for device, `analyze` and backend."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Samples = NDArray[np.float64]

MIN_FS_HZ = 10.0
MAX_FS_HZ = 100_000.0
# ATS 1994 takes time zero, and the PEF of a volume curve, from the steepest 80 ms.
SLOPE_WINDOW_S = 0.08
MAX_GAP_S = 0.05
MIN_FVC_L = 0.1
MIN_PEF_LPS = 0.2
MAX_FVC_L = 15.0
MAX_PEF_LPS = 25.0
# Less than this much air in this long is a pause; more than this much taken back is a breath in.
PAUSE_S = 0.5
PAUSE_L = 0.025
BREATH_IN_L = 0.1


class UnusableCurve(ValueError):
    """A curve that supports no values. Its text names the cause."""


@dataclass(frozen=True)
class CurveValues:
    """One blow. Times count from the first sample given, volumes from the start of the blow."""

    fvc_l: float
    fev1_l: float
    pef_lps: float
    ratio_pct: float
    fef2575_lps: float
    bev_l: float
    time_zero_s: float
    start_s: float
    end_s: float
    """When the largest volume is reached."""
    cut_off: bool = False
    """The volume stops dead from a brisk flow: a sensor at its limit, or a closed glottis."""


def integrate_flow(flow_lps: ArrayLike, fs_hz: float) -> Samples:
    """Volume from zero at the first sample, by the trapezoid rule."""
    flow = np.asarray(flow_lps, dtype=np.float64)
    return np.concatenate(([0.0], np.cumsum(flow[1:] + flow[:-1]) / (2 * fs_hz)))


def smooth_flow(volume_l: ArrayLike, fs_hz: float) -> Samples:
    """The least-squares slope of volume over 80 ms around each sample."""
    half = max(1, round(SLOPE_WINDOW_S * fs_hz / 2))
    steps = np.arange(-half, half + 1)
    padded = np.pad(np.asarray(volume_l, dtype=np.float64), half, mode="edge")
    return np.asarray(np.correlate(padded, steps * fs_hz / (steps @ steps)), dtype=np.float64)


def measure_curve(
    fs_hz: float, *, volume_l: ArrayLike | None = None, flow_lps: ArrayLike | None = None
) -> CurveValues:
    """Measure the hardest blow in a curve (expiration positive), or raise `UnusableCurve`.

    Given both, volumes come from `volume_l` and PEF from `flow_lps`. NaN is a missing sample.
    """
    if not MIN_FS_HZ <= round(fs_hz, 3) <= MAX_FS_HZ:
        raise UnusableCurve(f"the sampling rate must be {MIN_FS_HZ:g} to {MAX_FS_HZ:g} Hz")
    flow = None
    if flow_lps is not None:
        flow, lost = _bridge_gaps(flow_lps, fs_hz)
        volume = integrate_flow(flow, fs_hz)
    if volume_l is not None:
        volume, lost = _bridge_gaps(volume_l, fs_hz)
    elif flow is None:
        raise TypeError("give volume_l or flow_lps")
    if flow is not None and len(flow) != len(volume):
        raise UnusableCurve("flow and volume differ in length")

    slope = smooth_flow(volume, fs_hz)
    peak = int(np.argmax(slope))
    start, end = _find_start(volume, peak, fs_hz), _find_end(volume, slope, peak, fs_hz)
    if lost[max(0, start - 1) : end + 2].any():
        raise UnusableCurve(f"more than {MAX_GAP_S:g} s of samples is missing during the blow")
    # A running maximum lets neither ripple nor the next breath in take volume back.
    blown = np.maximum.accumulate(volume[start : end + 1] - volume[start])
    fvc_l = float(blown[-1])
    pef_lps = float(slope[peak] if flow is None else flow[start : end + 1].max())
    _check_is_blow(slope, start, end, fvc_l, fs_hz)
    _check_not_clipped(np.diff(blown) * fs_hz if flow is None else flow[start : end + 1], fs_hz)

    times_s = np.arange(start, end + 1) / fs_hz
    time_zero_s = float(peak / fs_hz - blown[peak - start] / slope[peak])
    if (len(volume) - 1) / fs_hz < time_zero_s + 1 and slope[-_window(fs_hz)] > 0.05 * pef_lps:
        raise UnusableCurve("the recording ends within the first second of the blow")
    fev1_l = float(np.interp(time_zero_s + 1, times_s, blown))
    middle_s = _time_to(0.75 * fvc_l, blown) - _time_to(0.25 * fvc_l, blown)
    return CurveValues(
        fvc_l=fvc_l,
        fev1_l=fev1_l,
        pef_lps=pef_lps,
        ratio_pct=100 * fev1_l / fvc_l,
        fef2575_lps=0.5 * fvc_l * fs_hz / middle_s,
        bev_l=float(np.interp(time_zero_s, times_s, blown)),
        time_zero_s=time_zero_s,
        start_s=start / fs_hz,
        end_s=end / fs_hz,
        cut_off=flow is None and _stops_dead(volume, end, fs_hz),
    )


def _window(fs_hz: float) -> int:
    return max(2, round(SLOPE_WINDOW_S * fs_hz))


def _bridge_gaps(given: ArrayLike, fs_hz: float) -> tuple[Samples, NDArray[np.bool_]]:
    """The samples with gaps drawn across, and where a gap is too long to trust."""
    samples = np.asarray(given, dtype=np.float64)
    known = np.flatnonzero(np.isfinite(samples))
    if samples.ndim != 1 or len(known) < 0.4 * fs_hz:
        raise UnusableCurve("the curve is too short to hold a blow")
    if np.abs(samples[known]).max() > 1e9:
        raise UnusableCurve("the curve holds numbers too large to be litres")
    lost = np.zeros(len(samples), dtype=np.bool_)
    bounds = np.concatenate(([-1], known, [len(samples)]))
    for gap in np.flatnonzero(np.diff(bounds) - 1 > MAX_GAP_S * fs_hz):
        lost[bounds[gap] + 1 : bounds[gap + 1]] = True
    return np.interp(np.arange(len(samples)), known, samples[known]), lost


def _find_start(volume: Samples, peak: int, fs_hz: float) -> int:
    """The fullest the lungs were, looking back no further than a pause or a breath in."""
    pause = round(PAUSE_S * fs_hz)
    before = volume[: peak + 1]
    paused = np.flatnonzero(before[pause:] - before[:-pause] < PAUSE_L)
    first = int(paused[-1]) if len(paused) else 0
    return peak - int(np.argmin(before[first:][::-1]))


def _find_end(volume: Samples, slope: Samples, peak: int, fs_hz: float) -> int:
    """The emptiest the lungs were before the next breath in or the next blow."""
    after = volume[peak:]
    breaths_in = np.flatnonzero(np.maximum.accumulate(after) - after > BREATH_IN_L)
    if len(breaths_in):
        after = after[: breaths_in[0]]
    # A one-way sensor shows no breath in, only a rest and then a new peak.
    rest = round(3 * PAUSE_S * fs_hz)
    rested = np.flatnonzero(after[rest:] - after[:-rest] < PAUSE_L) + rest
    if len(rested):
        again = np.flatnonzero(slope[peak + rested[0] : peak + len(after)] > 0.4 * slope[peak])
        if len(again):
            after = after[: rested[rested <= rested[0] + again[0]][-1] - rest // 2]
    return peak + int(np.argmax(after))


def _check_is_blow(slope: Samples, start: int, end: int, fvc_l: float, fs_hz: float) -> None:
    peak_lps, window = slope.max(), _window(fs_hz)
    if peak_lps < MIN_PEF_LPS and slope.min() < -MIN_PEF_LPS:
        raise UnusableCurve("air only goes in: expiration must be positive")
    inner = slope[window // 2 : -(window // 2)]
    if np.ptp(inner) <= max(0.25 * peak_lps, 1e-6):
        raise UnusableCurve("the signal is flat: there is no blow in it")
    # The median step between independent slopes is about one standard deviation of their noise.
    noise_lps = np.median(np.abs(slope[window:] - slope[:-window]))
    around = np.concatenate((slope[:start], slope[end + 1 :]))
    one_of_many = (
        len(around) > 2 * (end - start)
        and np.median(np.abs(around)) > 0.12 * peak_lps
        and np.abs(around).max() > 0.6 * peak_lps
    )
    if peak_lps < 6 * noise_lps or one_of_many:
        raise UnusableCurve("no blow stands out from the noise or the quiet breathing")
    if fvc_l < MIN_FVC_L or peak_lps < MIN_PEF_LPS:
        raise UnusableCurve(f"there is no blow of {MIN_FVC_L:g} L and {MIN_PEF_LPS:g} L/s or more")
    if fvc_l > MAX_FVC_L or peak_lps > MAX_PEF_LPS:
        raise UnusableCurve("the blow is larger than any lungs: give litres and seconds")


def _check_not_clipped(flow: Samples, fs_hz: float) -> None:
    """A true peak is rounded. A clipped one is met steeply, held, and followed by a tail."""
    top = np.flatnonzero(flow >= flow.max() * (1 - 1e-6))
    held = len(top) >= max(4, 0.05 * fs_hz) and len(top) > 0.8 * (top[-1] - top[0])
    lead = top[0] - max(1, round(0.02 * fs_hz))
    steep = lead < 0 or flow[lead] < 0.9 * flow.max()
    if held and steep and flow[top[-1] + 1 :].sum() > 0.1 * flow.sum():
        raise UnusableCurve("the flow is clipped at the sensor's limit")


def _stops_dead(volume: Samples, end: int, fs_hz: float) -> bool:
    after = volume[end : end + _window(fs_hz)]
    last_lps = (volume[end] - volume[max(0, end - 2)]) * fs_hz
    return bool(len(after) > 1 and np.ptp(after) == 0 and last_lps > 1.0)


def _time_to(level_l: float, blown: Samples) -> float:
    """When the blow first reaches a volume, in samples."""
    after = int(np.searchsorted(blown, level_l))
    return float(after - (blown[after] - level_l) / (blown[after] - blown[after - 1]))
