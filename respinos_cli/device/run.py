"""Puts a device together from the options of `respinos device`, and runs it."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from device_sim.fleet import simulated_device
from device_sim.scenarios import SCENARIOS, Scenario
from firmware_ref.calibrating import calibration_file, load_calibration
from firmware_ref.config import DeviceConfig, load_config
from firmware_ref.device import Device
from firmware_ref.errors import DeviceError
from firmware_ref.kinds import find_kind
from firmware_ref.replay import Replay
from firmware_ref.serial.port import SerialPort
from respinos_cli.device.console import Display, log, stop_on_signal
from respinos_cli.device.recordings import open_playback


@dataclass(frozen=True)
class Options:
    config: Path
    simulate: str | None
    replay: Path | None
    serial: str | None
    speed: float
    duration_s: float | None
    mode: str | None
    wait: bool
    kind: str | None
    baud: int | None
    state_dir: Path | None
    ca_file: Path | None
    drain_s: float
    show: bool
    ledger: bool


def state_folder(config_file: Path, config: DeviceConfig, chosen: Path | None) -> Path:
    """Named after the device, so that one device's messages never go out under another's login."""
    return (chosen or config_file.parent) / f"respinos-device-{config.id}"


def find_scenario(name: str) -> Scenario:
    scenario = SCENARIOS.get(name.lower().replace("_", "-"))
    if scenario is None:
        raise DeviceError(f"There is no scenario '{name}'. Choose {', '.join(SCENARIOS)}.")
    return scenario


def run(options: Options) -> None:
    stop = stop_on_signal()
    config = load_config(options.config)
    config = replace(config, kind=options.kind or config.kind)
    if options.ca_file:
        config = replace(config, tls=True, ca_file=options.ca_file)
    folder = state_folder(options.config, config, options.state_dir)
    display, speed, playback = Display(options.show), options.speed, None
    with ExitStack() as stack:
        if options.simulate is not None:
            scenario = find_scenario(options.simulate)
            mode = scenario.mode
            device = simulated_device(
                config, folder, scenario, speed=speed, on_output=display, keep_ledger=options.ledger
            )
        else:
            if options.replay:
                playback = open_playback(stack, options.replay, config.kind, options.mode)
            kind = playback.kind if playback else find_kind(config.kind)
            mode = next(iter(kind.modes))
            stored = load_calibration(calibration_file(folder, simulated=False))
            device = Device(
                config,
                folder,
                Replay(playback.until_fault(), playback.fs_hz, speed)
                if playback
                else kind.link(SerialPort(options.serial or "", options.baud or kind.baud, speed)),
                kind.controller(config.calibration if stored is None else stored, speed),
                on_output=display,
                keep_ledger=options.ledger,
            )
        outcome = device.run(
            stop,
            None if options.wait else options.mode or mode,
            duration_s=options.duration_s,
            drain_s=options.drain_s,
            # A recording plays from its start, so it is a new session whatever came before.
            resume=playback is None,
        )
    if outcome.waiting:
        log.warning("%d messages have no receipt yet. The next run sends them.", outcome.waiting)
    else:
        log.info("Stopped. Every message has its receipt.")
    if outcome.login_refused:
        raise DeviceError("The broker refused this device's login, so nothing more was sent.")
    if playback and playback.fault:
        raise DeviceError(f"The replay of {options.replay} ended early: {playback.fault}.")
    if playback and not display.results and not stop.is_set():
        cause = display.last_discarded or "it is too short, or holds no blow"
        hint = " To count coughs, add --kind patch." if playback.is_sound else ""
        raise DeviceError(f"The replay of {options.replay} gave no result: {cause}.{hint}")
