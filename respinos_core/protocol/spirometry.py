"""The body of `T/spirometry`: the paper's Table IV, one message a blow."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from respinos_core.protocol.body import UnusableMessage, member, number

# The paper's body names no rate; its device works out flow at 100 Hz.
DEFAULT_FS_HZ = 100.0
FS_RANGE_HZ = (10, 1_000)
MAX_SAMPLES = 30_000
MAX_SESSION_CHARS = 128
PHASES = ("pre", "post")

# Inclusive, in L, L/s and percent. Outside lie only sensor faults and wrong units.
POSSIBLE: dict[str, tuple[float, float]] = {
    "FVC": (0.05, 12),
    "FEV1": (0.05, 12),
    "PEF": (0.1, 25),
    "ratio": (5, 100),
}
_LARGEST_SAMPLE = 100
# A device that rounds each value on its own may put FEV1 a hair above FVC.
_ROUNDING_L = 0.02


@dataclass(frozen=True, slots=True)
class SpirometryMessage:
    value: dict[str, float]
    """The device's own usable values, named as in `POSSIBLE`."""
    dropped: dict[str, str]
    """The reason for each part of the message that is not used."""
    volume_l: list[float]
    """Empty when the message has no readable volume-time curve."""
    fs_hz: float
    xy: list[list[float]]
    """Pairs of volume (L) and flow (L/s)."""
    session: str | None
    phase: str


def write_spirometry(
    *,
    fvc_l: float | None,
    fev1_l: float | None,
    pef_lps: float | None,
    ratio_pct: float | None,
    volume_l: Iterable[float] = (),
    flow_lps: Iterable[float] = (),
    fs_hz: float = DEFAULT_FS_HZ,
    session: str | None = None,
    phase: str | None = None,
) -> dict[str, Any]:
    """The body for one blow. Volume and flow share their sample times; flow may be left out."""
    volumes = [round(float(volume), 4) for volume in volume_l]
    xy = [[volume, round(float(flow), 3)] for volume, flow in zip(volumes, flow_lps, strict=False)]
    measured = {"FVC": fvc_l, "FEV1": fev1_l, "PEF": pef_lps, "ratio": ratio_pct}
    labels = {"session": session, "phase": phase}
    return {
        "value": {
            **{name: None if v is None else round(float(v), 3) for name, v in measured.items()},
            "TimeSeriesLength": len(volumes),
            "XYLength": len(xy),
            **{name: label for name, label in labels.items() if label is not None},
        },
        "graph": {"timeseries": volumes, "XY": xy, "fs_hz": fs_hz},
    }


def read_spirometry(body: dict[str, Any]) -> SpirometryMessage:
    """Keep every part that can be used; refuse only a body with neither a value nor a curve."""
    said, graph = member(body, "value"), member(body, "graph")
    if not isinstance(said, dict) and not isinstance(graph, dict):
        raise UnusableMessage("'value' is missing or not an object")
    said = said if isinstance(said, dict) else {}
    graph = graph if isinstance(graph, dict) else {}
    value, dropped = _values(said)
    fs_hz, volume_l = DEFAULT_FS_HZ, []
    try:
        fs_hz = _rate(member(graph, "fs_hz"))
        volume_l = _volumes(member(graph, "timeseries"))
    except UnusableMessage as fault:
        dropped["timeseries"] = str(fault)
    if not value and not volume_l:
        causes = "".join(f"; {name}: {reason}" for name, reason in dropped.items())
        raise UnusableMessage(
            f"'value' has no usable FVC, FEV1, PEF or ratio, and 'graph' no curve{causes}"
        )
    pairs = member(graph, "XY")
    xy = _pairs(pairs)
    if pairs and not xy:
        dropped["XY"] = f"not a list of at most {MAX_SAMPLES} [volume, flow] pairs"
    phase = str(member(said, "phase") or "pre").strip().lower()
    if phase not in PHASES:
        phase, dropped["phase"] = "pre", "neither 'pre' nor 'post'; taken as 'pre'"
    session = member(said, "session")
    session = str(session)[:MAX_SESSION_CHARS] if type(session) in (str, int) else None
    return SpirometryMessage(value, dropped, volume_l, fs_hz, xy, session or None, phase)


def _values(said: dict[str, Any]) -> tuple[dict[str, float], dict[str, str]]:
    values: dict[str, float] = {}
    dropped: dict[str, str] = {}
    for name, (low, high) in POSSIBLE.items():
        sent = member(said, name)
        if sent is None or sent == "":
            continue
        value = number(sent)
        if value is not None and name == "ratio" and 0 < value <= 1:
            value = round(100 * value, 3)  # Table IV gives the ratio no unit.
        if value is None:
            dropped[name] = "not a number"
        elif low <= value <= high:
            values[name] = value
        else:
            dropped[name] = f"outside {low} to {high}"
    if "FVC" in values and values.get("FEV1", 0) > values["FVC"] + _ROUNDING_L:
        # Nothing tells which of the two is the wrong one.
        for name in ("FVC", "FEV1"):
            del values[name]
            dropped[name] = "FEV1 is larger than FVC"
    return values, dropped


def _rate(said: Any) -> float:
    if said is None:
        return DEFAULT_FS_HZ
    fs_hz, (low, high) = number(said), FS_RANGE_HZ
    if fs_hz is None or not low <= fs_hz <= high:
        raise UnusableMessage(f"'graph.fs_hz' must be from {low} to {high}")
    return fs_hz


def _sample(said: Any) -> float | None:
    value = number(said)
    return value if value is not None and abs(value) <= _LARGEST_SAMPLE else None


def _volumes(said: Any) -> list[float]:
    if said is None:
        return []
    if not isinstance(said, list) or len(said) > MAX_SAMPLES:
        raise UnusableMessage(f"not a list of at most {MAX_SAMPLES} samples")
    samples = [_sample(item) for item in said]
    volumes: list[float] = []
    for index, sample in enumerate(samples):
        if sample is None:
            # Volume is smooth, so its two neighbours settle a lone lost sample.
            beside = samples[max(index - 1, 0) : index] + samples[index + 1 : index + 2]
            known = [volume for volume in beside if volume is not None]
            if not known or len(known) < len(beside):
                raise UnusableMessage("samples in a row are not volumes in litres")
            sample = sum(known) / len(known)
        volumes.append(sample)
    return volumes


def _pairs(said: Any) -> list[list[float]]:
    if not isinstance(said, list) or len(said) > MAX_SAMPLES:
        return []
    points = ((_sample(p[0]), _sample(p[1])) for p in said if isinstance(p, list) and len(p) == 2)
    return [[volume, flow] for volume, flow in points if volume is not None and flow is not None]
