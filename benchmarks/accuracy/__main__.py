"""Print the accuracy table, or write it into the docs: `python -m benchmarks.accuracy`."""

import argparse
import importlib
import pkgutil
import sys
from collections.abc import Callable
from pathlib import Path

from benchmarks.accuracy.row import Row

REPOSITORY = Path(__file__).resolve().parents[2]
PAGE = REPOSITORY / "docs" / "accuracy.md"
TABLE_START = "<!-- table: written by python -m benchmarks.accuracy --write -->"
TABLE_END = "<!-- end of table -->"
HEADINGS = ("Measure", "Evidence", "Target", "Result", "Answered", "Met", "The paper")
VERDICTS = {True: "yes", False: "**no**", None: ""}


def find_areas() -> dict[str, Callable[[Path], list[Row]]]:
    """Every module of this folder that has a `rows` function, by name."""
    names = [found.name for found in pkgutil.iter_modules([str(Path(__file__).parent)])]
    modules = {
        name: importlib.import_module(f"benchmarks.accuracy.{name}")
        for name in sorted(names)
        if not name.startswith("_")
    }
    return {name: module.rows for name, module in modules.items() if hasattr(module, "rows")}


def markdown(rows: list[Row]) -> str:
    cells = [
        (row.measure, row.evidence, row.target, row.result, row.answered, _verdict(row), row.paper)
        for row in rows
    ]
    lines = [HEADINGS, ("---",) * len(HEADINGS), *cells]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines
    )


def _verdict(row: Row) -> str:
    return VERDICTS[None if row.met is None else bool(row.met)]


def write_page(table: str) -> None:
    before, rest = PAGE.read_text(encoding="utf-8").split(TABLE_START)
    after = rest.split(TABLE_END)[1]
    PAGE.write_text(f"{before}{TABLE_START}\n\n{table}\n\n{TABLE_END}{after}", encoding="utf-8")


def main() -> None:
    areas = find_areas()
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("areas", nargs="*", metavar="AREA", help=f"any of: {', '.join(areas)}")
    parser.add_argument("--write", action="store_true", help="put the table in docs/accuracy.md")
    parser.add_argument(
        "--data-dir",
        type=Path,
        default=REPOSITORY.parent / "shared" / "data",
        help="the folder of recordings (default: ../shared/data beside the repository)",
    )
    options = parser.parse_args()
    if unknown := [name for name in options.areas if name not in areas]:
        parser.error(f"no area is named {unknown[0]!r}; choose from {', '.join(areas)}")
    if options.write and options.areas:
        parser.error("--write replaces the whole table, so it takes no AREA")
    if not options.data_dir.is_dir():
        parser.error(f"the recordings are not at {options.data_dir}; give --data-dir")

    rows: list[Row] = []
    for name in options.areas or areas:
        print(f"measuring {name}", file=sys.stderr)
        rows += areas[name](options.data_dir)
    table = markdown(rows)
    print(table)
    if options.write:
        write_page(table)


if __name__ == "__main__":
    main()
