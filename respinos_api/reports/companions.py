"""The report's blood pressure, coughs and apnoea. Each is left out where there is none."""

from collections.abc import Sequence
from statistics import median

from respinos_api.reports.contents import Contents
from respinos_api.reports.sheet import ABSENT, Sheet, figure

MOST_DAYS = 31
MOST_APNOEA_ROWS = 20
_CAUSES = {"desaturation": "Desaturation", "no_pulse": "No pulse"}


def write_pressure(sheet: Sheet, contents: Contents) -> None:
    sources = {
        "Measured by cuff": [(c["ts"], c["systolic"], c["diastolic"]) for c in contents.cuffs],
        "Estimate, not measured": [(e.ts, e.systolic, e.diastolic) for e in contents.estimates],
    }
    rows = []
    for source, found in sources.items():
        if found:
            times, systolic, diastolic = zip(*found, strict=True)
            latest = f"{figure(systolic[-1])}/{figure(diastolic[-1])}, {sheet.when(times[-1])}"
            rows.append([source, str(len(found)), _spread(systolic), _spread(diastolic), latest])
    if not rows:
        return
    sheet.heading("Blood pressure (mmHg)")
    titles = (("Values", 1), ("Systolic", 2), ("Diastolic", 2), ("Latest", 3))
    sheet.grid([("Source", 3, "L"), *((title, share, "R") for title, share in titles)], rows)
    note = "Median (lowest–highest)."
    if contents.estimates:
        note += (
            " Estimates come from pulse transit time, fitted to this patient's cuff readings and "
            "sampled at even steps. Confirm one with a cuff."
        )
    sheet.note(note)


def _spread(values: Sequence[float | None]) -> str:
    known = [value for value in values if value is not None]
    return f"{median(known):.0f} ({min(known):.0f}–{max(known):.0f})" if known else ABSENT


def write_coughs(sheet: Sheet, contents: Contents) -> None:
    if not contents.coughs:
        return
    sheet.heading("Coughs")
    days = list(contents.coughs.items())
    sheet.paragraph(f"Counted in the period: {sum(contents.coughs.values()):,}.")
    cells = [text for day, count in days[-MOST_DAYS:] for text in (str(day), f"{count:,}")]
    columns = [("Day", 1, "L"), ("Coughs", 1, "L")] * min(4, len(days))
    cells += [""] * (-len(cells) % len(columns))
    rows = [cells[at : at + len(columns)] for at in range(0, len(cells), len(columns))]
    sheet.grid(columns, rows, width_share=len(columns) / 8)
    cut = f" The table has the latest {MOST_DAYS} days." if len(days) > MOST_DAYS else ""
    sheet.note(f"A day with no count had no cough, or the patch was not worn.{cut}")


def write_apnoea(sheet: Sheet, contents: Contents) -> None:
    events = contents.apnoeas
    if not events:
        return
    sheet.heading("Apnoea alarms")
    count = f"at least {len(events):,}" if contents.more_apnoeas else f"{len(events):,}"
    cut = f" The latest {MOST_APNOEA_ROWS} follow." if len(events) > MOST_APNOEA_ROWS else ""
    sheet.paragraph(f"Raised by the monitor in the period: {count}.{cut}")
    sheet.grid(
        [("Began", 1, "L"), ("Cause", 4, "L")],
        [
            [sheet.when(event["ts"]), _CAUSES.get(event["cause"], event["cause"] or ABSENT)]
            for event in events[-MOST_APNOEA_ROWS:]
        ],
    )
    sheet.note("The monitor watches the pulse and SpO2, not airflow. This is no sleep study.")
