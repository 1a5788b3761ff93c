"""`respinos analyze KIND FILE`."""

import importlib
import math
from collections.abc import Callable
from contextlib import closing
from datetime import UTC, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn
from zoneinfo import ZoneInfo

import typer

from respinos_cli.analysis.request import Kind, Request

if TYPE_CHECKING:
    from respinos_cli.analysis.result import Result

_BLOWS = (Kind.SPIROMETRY, Kind.PHONE_SPIROMETRY)
_MODULES = {**dict.fromkeys(_BLOWS, "blows"), Kind.OXIMETRY: "night"}
_PICTURES = ("", ".png", ".svg", ".pdf", ".jpg")


def register(app: typer.Typer) -> None:
    app.command()(analyze)


def _option(meaning: str, metavar: str, *kinds: Kind) -> Any:
    """An option that only some kinds take."""
    return typer.Option(help=meaning, metavar=metavar, rich_help_panel=", ".join(kinds))


def analyze(
    kind: Annotated[Kind, typer.Argument(case_sensitive=False, help="What the file holds.")],
    file: Annotated[Path, typer.Argument(help="CSV with a 't' column (plain or gzip), or WAV.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with the series.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="OUT.png", help="Draw the signal and what was found.")
    ] = None,
    spo2_curve: Annotated[
        str | None, _option("The sensor's SpO2 = A + B·R + C·R².", "A,B[,C]", Kind.PPG)
    ] = None,
    btps: Annotated[
        float | None, _option("Correct to BTPS from saturated gas at this °C.", "CELSIUS", *_BLOWS)
    ] = None,
    pressure_mmhg: Annotated[
        float | None, _option("Air pressure for --btps; 760 if left out.", "MMHG", *_BLOWS)
    ] = None,
    hz_per_lps: Annotated[
        float | None, _option("The tone's shift for 1 L/s.", "HZ", Kind.PHONE_SPIROMETRY)
    ] = None,
    tilt_span_lps: Annotated[
        float | None, _option("The flow that the tilt stands for.", "L/S", Kind.PHONE_SPIROMETRY)
    ] = None,
    mains: Annotated[
        int | None, _option("The hum to remove; both if left out.", "50|60", Kind.ECG)
    ] = None,
    timezone: Annotated[
        str | None, _option("An export's zone, for a night of clock change.", "ZONE", Kind.OXIMETRY)
    ] = None,
) -> None:
    """Run the device's signal chain on a recording, with no server."""
    from rich.console import Console
    from rich.progress import Progress

    from respinos_cli.analysis.printing import print_json, print_table
    from respinos_core.files.text import UnreadableFile

    for flag, value, kinds in (
        ("--spo2-curve", spo2_curve, [Kind.PPG]),
        ("--btps", btps, _BLOWS),
        ("--pressure-mmhg", pressure_mmhg, _BLOWS),
        ("--hz-per-lps", hz_per_lps, [Kind.PHONE_SPIROMETRY]),
        ("--tilt-span-lps", tilt_span_lps, [Kind.PHONE_SPIROMETRY]),
        ("--mains", mains, [Kind.ECG]),
        ("--timezone", timezone, [Kind.OXIMETRY]),
    ):
        if value is not None and kind not in kinds:
            raise typer.BadParameter(f"it is for {' and '.join(kinds)}", param_hint=flag)
    if mains not in (None, 50, 60):
        raise typer.BadParameter("give 50 or 60", param_hint="--mains")
    _check_phone_calibration(hz_per_lps, tilt_span_lps)
    if plot is not None:
        _check_picture(plot, file)
        # Imported now, so that a missing matplotlib is told before a long run and not after it.
        from respinos_cli.analysis.plot import draw

    console = Console(stderr=True)
    progress = Progress(console=console, transient=True, disable=not console.is_terminal)
    task = progress.add_task("Analysing", total=1)
    request = Request(
        file,
        lambda share: progress.update(task, completed=share),
        draws=plot is not None,
        btps_factor=_btps_factor(btps, pressure_mmhg),
        spo2_curve=_coefficients(spo2_curve),
        mains_hz=mains,
        hz_per_lps=hz_per_lps,
        tilt_span_lps=tilt_span_lps,
        zone=_zone(timezone),
    )
    try:
        with progress:
            result = _analysis(kind)(request)
    except UnreadableFile as error:
        _fail(f"{file}: {error}")
    with closing(result.series):
        (print_json if as_json else print_table)(result)
        if plot is not None:
            try:
                draw(result, f"{kind}: {file.name}", plot)
            except OSError as error:
                _fail(f"{plot}: the picture cannot be written: {error.strerror}")


def _analysis(kind: Kind) -> Callable[[Request], "Result"]:
    """The function named after a kind. Its module loads only now, since SciPy is slow to."""
    module = importlib.import_module(f"respinos_cli.analysis.{_MODULES.get(kind, 'streams')}")
    analysis: Callable[[Request], Result] = getattr(module, kind.name.lower())
    return analysis


def _fail(message: str) -> NoReturn:
    typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(1)


def _check_picture(plot: Path, file: Path) -> None:
    if plot.suffix.lower() not in _PICTURES or plot == file:
        raise typer.BadParameter("name a .png, .svg, .pdf or .jpg file", param_hint="--plot")
    if not plot.parent.is_dir():
        raise typer.BadParameter(f"there is no folder {plot.parent}", param_hint="--plot")


def _check_phone_calibration(hz_per_lps: float | None, tilt_span_lps: float | None) -> None:
    if hz_per_lps is None and tilt_span_lps is None:
        return
    from firmware_ref.signals.phone_spirometry import PhoneCalibration

    try:
        PhoneCalibration(hz_per_lps=hz_per_lps, tilt_span_lps=tilt_span_lps)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--hz-per-lps, --tilt-span-lps") from error


def _btps_factor(celsius: float | None, pressure_mmhg: float | None) -> float:
    from firmware_ref.signals.btps import SEA_LEVEL_MMHG, btps_factor

    if celsius is None:
        if pressure_mmhg is not None:
            raise typer.BadParameter("it needs --btps", param_hint="--pressure-mmhg")
        return 1.0
    try:
        return btps_factor(celsius, SEA_LEVEL_MMHG if pressure_mmhg is None else pressure_mmhg)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--btps, --pressure-mmhg") from error


def _coefficients(said: str | None) -> tuple[float, ...] | None:
    if said is None:
        return None
    try:
        numbers = tuple(float(part) for part in said.split(","))
    except ValueError:
        numbers = ()
    if len(numbers) not in (2, 3) or not all(map(math.isfinite, numbers)):
        raise typer.BadParameter("give 2 or 3 numbers, such as 110,-25", param_hint="--spo2-curve")
    return numbers


def _zone(name: str | None) -> tzinfo:
    try:
        return UTC if name is None else ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        raise typer.BadParameter(
            "give an IANA time zone, such as Europe/London", param_hint="--timezone"
        ) from error
