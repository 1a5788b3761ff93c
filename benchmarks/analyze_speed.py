"""`respinos analyze ppg` against NeuroKit2's `ppg_process` on a simulated 8-hour recording.

NeuroKit2 is not one of the project's packages, so it gets an environment of its own:

    python -m venv ../neurokit && ../neurokit/bin/pip install neurokit2
    python -m benchmarks.analyze_speed --neurokit-python ../neurokit/bin/python

Both are timed as whole commands, with start-up and the reading of the same CSV file.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from device_sim.finger import Finger
from device_sim.heart import Heart

FS_HZ = 125
HR_BPM = 72
SPEED_TARGET = 3.0
# The output grows by a row every 2 s, so "does not grow" leaves room for that.
MEMORY_TARGET = 1.1

NEUROKIT = f"""
import json, sys, time
import neurokit2, pandas
ppg = pandas.read_csv(sys.argv[1])["ppg"].to_numpy()
began = time.perf_counter()
signals, _ = neurokit2.ppg_process(ppg, sampling_rate={FS_HZ})
summary = {{"hr": signals["PPG_Rate"].median(), "call_s": time.perf_counter() - began}}
print(json.dumps({{"summary": summary, "version": neurokit2.__version__}}))
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_mb: float
    summary: dict[str, float]


def write_recording(path: Path, minutes: int) -> None:
    finger = Finger(Heart(HR_BPM), FS_HZ)
    with path.open("w", encoding="ascii") as file:
        file.write("t,ppg\n")
        for minute in range(minutes):
            ir, _ = finger.sample(60)
            t = 60 * minute + np.arange(len(ir)) / FS_HZ
            np.savetxt(file, np.column_stack([t, 100 - ir / 10_000]), "%.3f,%.4f")


def run(command: list[str]) -> Run:
    with tempfile.TemporaryFile() as output:
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=output)
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        seconds = time.perf_counter() - began
        if process.returncode:
            sys.exit(f"{command[0]} ended with status {process.returncode}")
        output.seek(0)
        summary = json.load(output)["summary"]
    if abs(summary["hr"] - HR_BPM) > 2:
        sys.exit(f"{command[0]} read {summary['hr']} bpm from a pulse of {HR_BPM}")
    return Run(seconds, peak / 1e6, summary)


def analyze(path: Path) -> Run:
    return run([sys.executable, "-m", "respinos_cli", "analyze", "ppg", str(path), "--json"])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--neurokit-python", default=sys.executable, help="a Python that has it")
    parser.add_argument("--quick", action="store_true", help="16 minutes, to check that it runs")
    options = parser.parse_args()
    probe = [options.neurokit_python, "-c", "import neurokit2; print(neurokit2.__version__)"]
    try:
        version = subprocess.check_output(probe, stderr=subprocess.DEVNULL, text=True).strip()
    except (OSError, subprocess.CalledProcessError):
        parser.error(f"{options.neurokit_python} cannot import neurokit2; --help shows the set-up")
    minutes = 16 if options.quick else 480

    with tempfile.TemporaryDirectory() as folder:
        long, short = Path(folder, "long.csv"), Path(folder, "short.csv")
        write_recording(long, minutes)
        write_recording(short, minutes // 8)
        eighth, ours = analyze(short), analyze(long)
        theirs = run([options.neurokit_python, "-c", NEUROKIT, str(long)])

    speed, growth = theirs.seconds / ours.seconds, ours.peak_mb / eighth.peak_mb
    call_s = theirs.summary["call_s"]
    print(f"{minutes} minutes of simulated PPG at {FS_HZ} Hz")
    print(f"respinos analyze ppg: {ours.seconds:.1f} s, {ours.peak_mb:.0f} MB")
    print(f"NeuroKit2 {version}: {theirs.seconds:.1f} s, {theirs.peak_mb:.0f} MB")
    print(f"speed: {speed:.1f} times NeuroKit2's (target: at least {SPEED_TARGET:g})")
    print(f"  our whole command against its ppg_process call alone: {call_s / ours.seconds:.1f}")
    print(f"memory: {growth:.2f} times that for an eighth of the length (target: {MEMORY_TARGET})")
    if not options.quick and (speed < SPEED_TARGET or growth > MEMORY_TARGET):
        sys.exit("a target was missed")


if __name__ == "__main__":
    main()
