"""`respinos device`, `respinos calibrate` and `respinos hardware`."""

import math
import sys
import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Mode(StrEnum):
    monitoring = "monitoring"
    spirometry = "spirometry"


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("give a number")
    return value


def _list_scenarios(wanted: bool) -> None:
    if wanted:
        from device_sim.scenarios import SCENARIOS

        for name, scenario in SCENARIOS.items():
            print(f"{name:<23}{scenario.kind:<16}{scenario.summary}")
        raise typer.Exit


Config = Annotated[Path, typer.Option(help="The answer of POST /devices, saved as it came.")]
Serial = Annotated[str | None, typer.Option(metavar="PORT", help="The hardware's serial port.")]
Baud = Annotated[int | None, typer.Option(min=1200, help="By default, the kind's own rate.")]
StateDir = Annotated[
    Path | None,
    typer.Option(help="Where the outbox and calibration are kept; by default beside --config."),
]
Speed = Annotated[
    float, typer.Option(min=0.1, max=1e6, callback=_finite, help="Play this many times faster.")
]
ListScenarios = Annotated[
    bool,
    typer.Option(
        "--scenarios", callback=_list_scenarios, is_eager=True, help="List the scenarios."
    ),
]


def device(
    config: Config,
    simulate: Annotated[
        str | None, typer.Option(metavar="SCENARIO", help="Measure a simulated patient.")
    ] = None,
    replay: Annotated[Path | None, typer.Option(help="Play a CSV or WAV recording once.")] = None,
    serial: Serial = None,
    speed: Speed = 1.0,
    duration: Annotated[
        float | None,
        typer.Option(min=0, callback=_finite, help="Stop after this many seconds of signal."),
    ] = None,
    mode: Annotated[
        Mode | None, typer.Option(help="By default, the one that suits the scenario or file.")
    ] = None,
    wait: Annotated[bool, typer.Option("--wait", help="Stay idle until a command comes.")] = False,
    kind: Annotated[str | None, typer.Option(help="By default, the configuration's.")] = None,
    baud: Baud = None,
    state_dir: StateDir = None,
    ca_file: Annotated[
        Path | None, typer.Option(help="Use TLS, and trust this certificate authority.")
    ] = None,
    drain: Annotated[
        float,
        typer.Option(min=0, callback=_finite, help="At the end, seconds to wait for a receipt."),
    ] = 60.0,
    show: Annotated[
        bool | None, typer.Option(help="Print the values; by default only on a terminal.")
    ] = None,
    ledger: Annotated[
        bool, typer.Option("--ledger", help="Keep a copy of every message, for a test to compare.")
    ] = False,
    scenarios: ListScenarios = False,
) -> None:
    """Run the reference device on a simulated patient, a recording or a serial port."""
    if sum(source is not None for source in (simulate, replay, serial)) != 1:
        raise typer.BadParameter("give one of --simulate SCENARIO, --replay FILE and --serial PORT")
    from respinos_cli.device.console import console
    from respinos_cli.device.run import Options, run

    options = Options(
        config=config,
        simulate=simulate,
        replay=replay,
        serial=serial,
        speed=speed,
        duration_s=duration,
        mode=mode.value if mode else None,
        wait=wait,
        kind=kind,
        baud=baud,
        state_dir=state_dir,
        ca_file=ca_file,
        drain_s=drain,
        show=sys.stdout.isatty() if show is None else show,
        ledger=ledger,
    )
    with console():
        run(options)


def calibrate(
    config: Config,
    serial: Serial = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Calibrate the simulated turbine instead.")
    ] = False,
    check: Annotated[
        bool, typer.Option("--check", help="The daily check: test the stored calibration.")
    ] = False,
    syringe: Annotated[
        float, typer.Option(min=0.5, max=10, callback=_finite, help="The syringe's litres.")
    ] = 3.0,
    baud: Baud = None,
    state_dir: StateDir = None,
) -> None:
    """Calibrate a device's turbine with a syringe. Its next run uses the result."""
    if simulate == (serial is not None):
        raise typer.BadParameter("give one of --serial PORT and --simulate")
    from device_sim.fleet import syringe_source
    from firmware_ref.calibrating import calibration_file
    from firmware_ref.config import load_config
    from firmware_ref.kinds.respinos import KIND
    from firmware_ref.serial.port import SerialPort
    from respinos_cli.device.console import console
    from respinos_cli.device.run import state_folder
    from respinos_cli.device.syringe import calibrate_turbine

    with console():
        path = calibration_file(state_folder(config, load_config(config), state_dir), simulate)
        if serial is None:
            source = syringe_source(syringe, seed=int(check))
        else:
            source = KIND.link(SerialPort(serial, baud or KIND.baud))
        calibrate_turbine(source, path, syringe, check)


def hardware(
    scenario: Annotated[str, typer.Argument(help="A scenario, or 'syringe' to calibrate with.")],
    link: Annotated[Path | None, typer.Option(help="Also give the port this name.")] = None,
    speed: Speed = 1.0,
    scenarios: ListScenarios = False,
) -> None:
    """Play simulated hardware on a pseudo-terminal, for `--serial`, and print the port's name."""
    from device_sim.boards import make_board
    from device_sim.boards.respinos import SyringeBoard
    from device_sim.wiring import Terminal
    from respinos_cli.device.console import console, stop_on_signal
    from respinos_cli.device.run import find_scenario

    stop = stop_on_signal()
    with console():
        board = SyringeBoard() if scenario == "syringe" else make_board(find_scenario(scenario))
        with Terminal(board, speed, link) as terminal:
            print(terminal.name, flush=True)
            while not stop.is_set():
                time.sleep(0.1)


def register(app: typer.Typer) -> None:
    for command in (device, calibrate, hardware):
        app.command()(command)
