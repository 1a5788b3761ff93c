"""The report's charts. No text of a user's is drawn on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from respinos_api.reports.contents import Contents
from respinos_api.reports.sheet import MM_AN_INCH, WIDTH_MM
from respinos_api.spirometry.schemas import Manoeuvre, SpirometryRecord
from respinos_core.clinical.limits import DEFAULT_RULES
from respinos_core.clinical.ranges import ranges_for

PANEL_MM = 31
_BLUE, _ORANGE, _RED, _GREY = "#105478", "#c2620a", "#b02020", "#6b7480"
_PHASES = {"pre": (_BLUE, "-", "Best blow"), "post": (_ORANGE, "--", "After bronchodilator")}
_SIZE_PT = 7


@dataclass(frozen=True)
class Vital:
    name: str
    unit: str
    digits: int
    least_span: float
    """A chart shows at least this range, so that noise does not look like change."""


VITALS = {
    "spo2": Vital("SpO2", "%", 0, 8),
    "hr": Vital("Heart rate", "/min", 0, 25),
    "rr": Vital("Breathing rate", "/min", 0, 8),
    "temperature": Vital("Temperature", "°C", 1, 1.5),
}


def trends(contents: Contents, vitals: Sequence[str]) -> Figure:
    """Each vital's mean and range, its limits and its alert episodes. Gaps stay empty."""
    figure, panels = _figure(PANEL_MM * len(vitals) + 6, rows=len(vitals))
    points, charted = contents.trend.items, contents.charted
    last_edge = points[-1].ts + timedelta(seconds=contents.trend.bucket_s)
    edges = _days([*(point.ts for point in points), last_edge])
    for axes, vital in zip(panels, vitals, strict=True):
        found = [getattr(point, vital) for point in points]
        low, mean, high = np.array(
            [(each.min, each.mean, each.max) if each else (np.nan,) * 3 for each in found]
        ).T
        axes.stairs(high, edges, baseline=low, fill=True, color=_BLUE, alpha=0.22, linewidth=0)
        axes.stairs(mean, edges, baseline=None, color=_BLUE, linewidth=1)
        limits = ranges_for(contents.patient.get("limits"))[vital]
        for limit in limits:
            if limit is not None:
                axes.axhline(limit, color=_RED, linewidth=0.7, linestyle="--")
        episodes = [
            _days([alert["started_at"], alert["resolved_at"] or charted.until])
            for alert in contents.alerts
            if alert["kind"] in DEFAULT_RULES and DEFAULT_RULES[alert["kind"]].vital == vital
        ]
        axes.broken_barh(
            [(start, end - start) for start, end in episodes],
            (0, 0.05),
            transform=axes.get_xaxis_transform(),
            color=_RED,
            linewidth=0.6,
        )
        shown = [np.nanmin(low), np.nanmax(high), *(each for each in limits if each is not None)]
        margin = max(VITALS[vital].least_span - np.ptp(shown), 0.25 * np.ptp(shown)) / 2
        top = max(shown) + margin
        axes.set_ylim(min(shown) - margin, min(top, 100.5) if vital == "spo2" else top)
        axes.set_ylabel(f"{VITALS[vital].name}\n({VITALS[vital].unit})", fontsize=_SIZE_PT)
    _time_axis(panels[-1], charted.zone, charted.since, charted.until)
    figure.align_ylabels()
    return figure


def curves(test: SpirometryRecord) -> Figure:
    """Volume-time and flow-volume: each phase's best blow, over the other usable ones."""
    figure, (by_time, by_volume) = _figure(72, columns=(3, 2))
    best = {result.best_manoeuvre_id for result in (test, test.post) if result}
    for blow in test.manoeuvres:
        if blow.id in best or blow.usable.FVC:
            colour, dashes, label = _PHASES[blow.phase]
            if blow.id in best:
                _draw_blow(by_time, by_volume, blow, c=colour, ls=dashes, lw=1.4, label=label)
            else:
                _draw_blow(by_time, by_volume, blow, c=colour, ls=dashes, lw=0.6, alpha=0.35)
    if normals := test.reference.gli_global_2022:
        by_time.axhline(normals.FVC.predicted, c=_GREY, lw=0.8, ls=":", label="Predicted FVC")
        by_time.plot(1, normals.FEV1.predicted, "D", c=_GREY, ms=3.5, label="Predicted FEV1")
        by_volume.axvline(normals.FVC.predicted, c=_GREY, lw=0.8, ls=":")
    by_time.set_xlim(left=-0.5)
    by_time.set_ylim(bottom=0)
    # ATS/ERS 2019 asks for 2 L/s of flow to be as long as 1 L of volume.
    by_volume.set_aspect(0.5, anchor="SW")
    by_volume.set_ylim(top=max(by_volume.get_ylim()[1], 1.6 * by_volume.get_xlim()[1]))
    _name_axes(by_time, "Volume-time", "Time (s)", "Volume (L)")
    _name_axes(by_volume, "Flow-volume", "Volume (L)", "Flow (L/s)")
    _legend(by_time)
    return figure


def _draw_blow(by_time: Axes, by_volume: Axes, blow: Manoeuvre, **style: object) -> None:
    if blow.graph is None:
        return
    volume_l, loop = np.array(blow.graph.timeseries), np.array(blow.graph.XY)
    if len(volume_l) > 1:
        t_s = np.arange(len(volume_l)) / blow.graph.fs_hz - (blow.time_zero_s or 0)
        volume_l -= volume_l[: volume_l.argmax() + 1].min()
        by_time.plot(t_s, volume_l)[0].set(**style)
        if not len(loop):
            loop = np.column_stack((volume_l, np.gradient(volume_l, t_s)))
    if len(loop):
        by_volume.plot(*loop.T)[0].set(**style)


def fev1_over_time(tests: Sequence[SpirometryRecord], zone: ZoneInfo) -> Figure:
    """`tests` each have an FEV1 that is fit to compare."""
    figure, (axes,) = _figure(48)
    days = _days([test.started_at for test in tests])
    for phase, (colour, _, label) in _PHASES.items():
        litres = [
            next(
                (
                    r.value.FEV1
                    for r in (test, test.post)
                    if r and r.phase == phase and r.grade.FEV1 != "F"
                ),
                None,
            )
            for test in tests
        ]
        if any(litres):
            marker, label = ("o", "FEV1") if phase == "pre" else ("^", label)
            axes.plot(days, np.array(litres, float), marker, c=colour, ms=3.5, label=label)
    normals = [test.reference.gli_global_2022 for test in tests]
    if any(normals):
        predicted, lln = np.array(
            [(each.FEV1.predicted, each.FEV1.lln) if each else (np.nan,) * 2 for each in normals]
        ).T
        axes.plot(days, predicted, c=_GREY, lw=0.8, ls=":", label="Predicted")
        axes.plot(days, lln, c=_RED, lw=0.7, ls="--", label="Lower limit of normal")
    axes.set_ylim(0, axes.get_ylim()[1] * 1.1)
    _name_axes(axes, "FEV1 over time", "", "FEV1 (L)")
    first, last = tests[0].started_at, tests[-1].started_at
    margin = max((last - first) / 30, timedelta(minutes=5))
    _time_axis(axes, zone, first - margin, last + margin)
    _legend(axes, columns=4)
    return figure


def _days(moments: Sequence[datetime]) -> NDArray[np.float64]:
    return np.asarray(dates.date2num(moments), np.float64)  # type: ignore[no-untyped-call]


def _figure(
    height_mm: float, rows: int = 1, columns: Sequence[int] = (1,)
) -> tuple[Figure, list[Axes]]:
    figure = Figure((WIDTH_MM / MM_AN_INCH, height_mm / MM_AN_INCH), layout="constrained")
    grid = figure.subplots(rows, len(columns), sharex="col", squeeze=False, width_ratios=columns)
    for axes in grid.flat:
        axes.tick_params(labelsize=_SIZE_PT, length=2)
        axes.locator_params(axis="y", nbins=6, steps=[1, 2, 5, 10])
        axes.grid(color="#e3e6ea", linewidth=0.5)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, list(grid.flat)


def _name_axes(axes: Axes, title: str, across: str, up: str) -> None:
    axes.set_title(title, fontsize=_SIZE_PT + 1, fontweight="bold", loc="left")
    axes.set_xlabel(across, fontsize=_SIZE_PT)
    axes.set_ylabel(up, fontsize=_SIZE_PT)


def _legend(axes: Axes, columns: int = 1) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=_SIZE_PT, loc="lower right", frameon=False, ncols=columns)


def _time_axis(axes: Axes, zone: ZoneInfo, since: datetime, until: datetime) -> None:
    ticks = dates.AutoDateLocator(zone, minticks=4, maxticks=11)  # type: ignore[no-untyped-call]
    labels = dates.ConciseDateFormatter(ticks, zone)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(ticks)
    axes.xaxis.set_major_formatter(labels)
    axes.xaxis.get_offset_text().set_fontsize(_SIZE_PT)
    axes.set_xlim(*_days([since, max(until, since + timedelta(minutes=1))]))
