"""Prints an analysis as JSON or as a table."""

import sys

import orjson
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from respinos_cli.analysis.result import Result, Value

# Each value's label, unit and the digits that a reader can use.
LABELS = {
    "hr": ("Heart rate", "bpm", 1),
    "spo2": ("SpO2", "%", 1),
    "rr": ("Breathing rate", "/min", 1),
    "FVC": ("FVC", "L", 2),
    "FEV1": ("FEV1", "L", 2),
    "PEF": ("PEF", "L/s", 2),
    "ratio": ("FEV1/FVC", "%", 1),
    "FEF2575": ("FEF25-75", "L/s", 2),
    "BEV": ("Back-extrapolated volume", "L", 3),
    "odi3": ("ODI3", "/h", 1),
    "odi4": ("ODI4", "/h", 1),
    "t90": ("T90", "%", 1),
    "min_spo2": ("Lowest SpO2", "%", 0),
    "mean_spo2": ("Mean SpO2", "%", 1),
    "valid_hours": ("Signal", "h", 2),
    "beats": ("Beats", "", 0),
    "blows": ("Blows", "", 0),
    "coughs": ("Coughs", "", 0),
    "answered_pct": ("Answered", "%", 0),
}


def print_json(result: Result) -> None:
    write = sys.stdout.buffer.write
    write(b'{"summary": ' + orjson.dumps(result.summary) + b', "series": [')
    for index, line in enumerate(result.series.lines()):
        write((b",\n" if index else b"\n") + line)
    write(b"]}\n")
    sys.stdout.buffer.flush()


def print_table(result: Result) -> None:
    table = Table("Measure", "Value", box=box.SIMPLE_HEAD)
    for name, value in result.summary.items():
        if name in LABELS:
            table.add_row(LABELS[name][0], describe(name, value))
    console = Console(highlight=False)
    console.print(table)
    for name, lead in (("method", "ODI counts"), ("reason", "No value:")):
        if result.summary.get(name):
            console.print(Text(f"{lead} {result.summary[name]}."))


def describe(name: str, value: Value) -> str:
    _, unit, digits = LABELS[name]
    return "no value" if value is None else f"{value:.{digits}f} {unit}".rstrip()
