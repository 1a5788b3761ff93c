"""Draws a signal with what the analysis found in it."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from respinos_cli.analysis.printing import LABELS, describe
from respinos_cli.analysis.result import Curve, Night, Result, Trace
from respinos_core.clinical.oximetry import T90_LIMIT

_SIGNAL, _FOUND, _FAINT = "#1f5f99", "#d1495b", "#9aa5b1"
# The least that a value's axis spans, so that a steady value looks steady.
_LEAST_SPAN = {"hr": 20, "spo2": 10, "rr": 8}


def draw(result: Result, title: str, path: Path) -> None:
    figure = Figure(figsize=(12, 7.5), layout="constrained")
    match result.drawing:
        case Trace() as trace:
            _draw_trace(figure, trace, result)
        case Curve() as curve:
            _draw_curve(figure, curve)
        case Night() as night:
            _draw_night(figure, night)
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    values = [
        f"{LABELS[name][0]} {describe(name, value)}"
        for name, value in result.summary.items()
        if name in LABELS and value is not None
    ]
    reason = [f"No value: {result.summary['reason']}"] if result.summary.get("reason") else []
    heading = [title, *textwrap.wrap("  ·  ".join(values + reason), 140)]
    figure.suptitle("\n".join(heading), fontsize=11, parse_math=False)
    figure.savefig(path, dpi=110, format=None if path.suffix else "png")


def _draw_trace(figure: Figure, trace: Trace, result: Result) -> None:
    rows = list(result.series.rows())
    times = np.array([row["t"] for row in rows], dtype=np.float64)
    names = [name for name in _LEAST_SPAN if any(row.get(name) is not None for row in rows)]
    long = trace.length > len(trace.excerpt)
    panels: list[Axes] = list(figure.subplots(1 + long + len(names), squeeze=False)[:, 0])

    t = trace.start_s + np.arange(len(trace.excerpt)) / trace.fs_hz
    panels[0].plot(t, trace.excerpt, color=_SIGNAL, linewidth=0.8)
    for mark in trace.marks_t:
        panels[0].axvline(mark, color=_FOUND, linewidth=0.8, alpha=0.7, zorder=0)
    panels[0].set(ylabel=trace.label + (", the start" if long else ""), xlim=(t[0], t[-1] + 1e-3))
    if long:
        panels[1].fill_between(*trace.outline(), color=_SIGNAL, linewidth=0.6)
        panels[1].set_ylabel(f"{trace.label}, all of it")
        if "coughs" in result.summary:
            for mark in times:
                panels[1].axvline(mark, color=_FOUND, linewidth=0.8, alpha=0.7, zorder=0)
    for axes, name in zip(panels[1 + long :], names, strict=True):
        values = np.array([row[name] for row in rows], dtype=np.float64)
        axes.plot(times, values, ".-", color=_FOUND, markersize=3, linewidth=0.8)
        low, high = axes.get_ylim()
        margin = max(0.0, _LEAST_SPAN[name] - (high - low)) / 2
        axes.set(ylabel="{} ({})".format(*LABELS[name]), ylim=(low - margin, high + margin))
        absent = times[np.isnan(values)]
        if len(absent):
            floor = np.full(len(absent), low - margin)
            axes.plot(absent, floor, "x", color=_FAINT, clip_on=False, label="no value")
            axes.legend(loc="upper right")
    for axes in panels[1:]:
        axes.set_xlim(trace.start_s, trace.start_s + trace.length / trace.fs_hz)
    panels[-1].set_xlabel("Time (s)")


def _draw_curve(figure: Figure, curve: Curve) -> None:
    over_time, loop = figure.subplots(1, 2)
    unit = "L" if curve.litres else "FVC"
    t, volume, flow = curve.t[curve.span], curve.volume[curve.span], curve.flow[curve.span]
    over_time.plot(curve.t, curve.volume, color=_FAINT, linewidth=1)
    over_time.plot(t, volume, color=_SIGNAL)
    over_time.set(xlabel="Time (s)", ylabel=f"Volume ({unit})")
    over_time.set_xlim(max(curve.t[0], t[0] - 2), min(curve.t[-1], t[-1] + 2))
    loop.plot(volume, flow, color=_SIGNAL)
    loop.set(xlabel=f"Volume ({unit})", ylabel=f"Flow ({unit}/s)")
    points = [(loop, "PEF", volume[flow.argmax()], flow.max())]
    if curve.time_zero_s is not None:
        over_time.axvline(curve.time_zero_s, color=_FOUND, linewidth=0.8, linestyle="--")
        second_s = curve.time_zero_s + 1
        points.append((over_time, "FEV1", second_s, np.interp(second_s, t, volume)))
        points.append((over_time, "FVC", t[-1], volume[-1]))
    for axes, label, x, y in points:
        axes.plot(x, y, "o", color=_FOUND, clip_on=False)
        axes.annotate(label, (x, y), xytext=(-32, 6), textcoords="offset points")


def _draw_night(figure: Figure, night: Night) -> None:
    axes = figure.subplots()
    if not len(night.t):
        return
    order = np.argsort(night.t)
    t, spo2 = night.t[order], night.spo2[order]
    steps = np.diff(t)
    gaps = np.flatnonzero(steps > 3 * (np.median(steps) if len(steps) else 0)) + 1
    hours = (np.insert(t, gaps, np.nan) - t[0]) / 3600
    axes.plot(hours, np.insert(spo2, gaps, np.nan), color=_SIGNAL, linewidth=0.7)
    axes.axhline(T90_LIMIT, color=_FAINT, linestyle="--", label=f"{T90_LIMIT}%")
    starts, nadirs = np.array(night.falls).reshape(-1, 2).T
    axes.plot((starts - t[0]) / 3600, nadirs, "v", color=_FOUND, label="fall of 3 points or more")
    axes.set(xlabel="Hours from the first reading", ylabel="SpO2 (%)")
    axes.set_ylim(min(80, axes.get_ylim()[0]), 100.5)
    axes.legend(loc="lower right")
