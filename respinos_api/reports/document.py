"""Lays the report out: identity, vital signs, spirometry, nights, alerts and companion results."""

from collections import defaultdict

from respinos_api.reports import charts, companions
from respinos_api.reports.charts import VITALS
from respinos_api.reports.contents import MOST_NIGHTS, Contents
from respinos_api.reports.lung_function import write_spirometry
from respinos_api.reports.sheet import ABSENT, UNPRINTABLE, Sheet, duration, figure
from respinos_api.trends.service import NIGHT_FROM_HOUR, NIGHT_UNTIL_HOUR
from respinos_core.clinical.calendar import age_y
from respinos_core.clinical.limits import DEFAULT_RULES
from respinos_core.store.base import Doc

MOST_ALERT_ROWS = 25


def write_report(contents: Contents) -> bytes:
    """Blocks, and must not run in two threads at once."""
    patient = contents.patient
    identifiers = f"born {patient['birth_date']} · ID {patient['_id']}"
    sheet = Sheet(patient["name"], identifiers, patient["simulated"], contents.period.zone)
    sheet.set_title(f"Respiratory report: {' '.join(patient['name'].split())}")
    sheet.set_creator("Respinos")
    sheet.set_lang("en-GB")
    for section in (
        _identity,
        _vital_signs,
        write_spirometry,
        _nights,
        _alerts,
        companions.write_pressure,
        companions.write_coughs,
        companions.write_apnoea,
    ):
        section(sheet, contents)
    return bytes(sheet.output())


def _identity(sheet: Sheet, contents: Contents) -> None:
    patient, period = contents.patient, contents.period
    sheet.heading("Respiratory monitoring report", size_pt=17)
    sheet.heading(patient["name"], size_pt=13)
    if UNPRINTABLE in sheet.printable(patient["name"]):
        sheet.note("The font cannot print all of this name. The file's title has it in full.")
    facts = [
        f"Born {patient['birth_date']} (age {max(0, int(age_y(patient, contents.made_at)))})",
        f"sex {patient['sex']}",
        f"height {patient['height_cm']:g} cm",
        *(["on oxygen"] if patient["on_oxygen"] else []),
        f"patient ID {patient['_id']}",
    ]
    sheet.paragraph(" · ".join(facts))
    until = min(period.until, max(contents.made_at, period.since))
    sheet.paragraph(f"Period: {sheet.when(period.since)} to {sheet.when(until)}", bold=True)
    sheet.note(f"All times are in {period.zone.key}. Made {sheet.when(contents.made_at)}.")


def _vital_signs(sheet: Sheet, contents: Contents) -> None:
    sheet.heading("Vital signs")
    rows = {vital: row for vital in VITALS if (row := _vital_row(contents, vital))}
    if not rows:
        sheet.paragraph("No readings in this period.")
        return
    titles = ("Min", "Mean", "Max", "Time measured", "Limits low / high", "Low", "In range", "High")
    shares = (1, 1, 1, 1.5, 1.5, 1.1, 1.3, 1.1)
    sheet.grid(
        [
            ("Vital sign", 2.8, "L"),
            *((t, share, "R") for t, share in zip(titles, shares, strict=True)),
        ],
        [
            [f"{vital.name} ({vital.unit})", *rows.get(key, [ABSENT] * len(titles))]
            for key, vital in VITALS.items()
        ],
    )
    sheet.note(
        "Low, in range and high are shares of the time measured, against the alert limits as "
        "they are set now. A value at a limit is outside."
    )
    sheet.heading("Trends", keep_mm=charts.PANEL_MM * len(rows) + 15)
    sheet.chart(charts.trends(contents, list(rows)), "Trends of the vital signs")
    charted = contents.charted
    note = (
        f"Line and band: mean and range of each {duration(contents.trend.bucket_s)}. Dashed: "
        "limits. Red bars: alert episodes. A gap is time with no reading."
    )
    if charted != contents.period:
        note += (
            f" Only {sheet.when(charted.since)} to {sheet.when(charted.until)} is drawn: "
            "the rest of the period has no readings."
        )
    sheet.note(note)


def _vital_row(contents: Contents, vital: str) -> list[str] | None:
    found = [each for point in contents.trend.items if (each := getattr(point, vital))]
    if not found:
        return None
    digits, share = VITALS[vital].digits, getattr(contents.in_range, vital)
    mean = sum(each.mean * each.count for each in found) / sum(each.count for each in found)
    row = [
        figure(min(each.min for each in found), digits),
        figure(mean, 1),
        figure(max(each.max for each in found), digits),
    ]
    if share is None:
        return row + [ABSENT] * 5
    limits = " / ".join(ABSENT if each is None else f"{each:g}" for each in (share.low, share.high))
    below = ABSENT if share.low is None else _share(share.below_pct)
    above = ABSENT if share.high is None else _share(share.above_pct)
    return [*row, duration(share.measured_s), limits, below, _share(share.in_range_pct), above]


def _share(pct: float) -> str:
    """A little time out of range is never rounded away."""
    return "<0.1%" if 0 < pct < 0.1 else ">99.9%" if 99.9 < pct < 100 else f"{pct:.1f}%"


def _nights(sheet: Sheet, contents: Contents) -> None:
    nights = contents.nights
    if not nights:
        return
    sheet.heading("Overnight oximetry")
    titles = ("Signal (h)", "ODI 3%", "ODI 4%", "T90 (%)", "T90 (min)", "Mean SpO2", "Min SpO2")
    sheet.grid(
        [("Night of", 1, "L"), *((title, 1, "R") for title in titles)],
        [
            [
                str(night.date),
                figure(night.valid_hours, 2 if night.valid_hours < 1 else 1),
                *(figure(each, 1) for each in (night.odi3, night.odi4, night.t90, night.t90_min)),
                figure(night.mean_spo2, 1),
                figure(night.min_spo2),
            ]
            for night in nights
        ],
    )
    notes = [
        f"A night runs from {NIGHT_FROM_HOUR}:00 to {NIGHT_UNTIL_HOUR}:00, asleep or not, and "
        f"counts whole if it overlaps the period. ODI: {nights[0].method}. T90: time below 90%.",
        *sorted({f"A dash: {night.reason}." for night in nights if night.reason})[:3],
    ]
    if len(nights) == MOST_NIGHTS:
        notes.append(f"These are the latest {MOST_NIGHTS} nights.")
    sheet.note(" ".join(notes))


def _alerts(sheet: Sheet, contents: Contents) -> None:
    episodes = contents.alerts
    sheet.heading("Alert episodes", keep_mm=25 if episodes else 5)
    if not episodes:
        sheet.paragraph("No alerts in this period.")
        return
    by_kind: defaultdict[str, list[Doc]] = defaultdict(list)
    for alert in episodes:
        by_kind[alert["kind"]].append(alert)
    titles = ("Episodes", "Critical", "Unresolved", "Worst value")
    sheet.grid(
        [("Kind", 2, "L"), *((title, 1, "R") for title in titles)],
        [_kind_row(kind, alike) for kind, alike in by_kind.items()],
    )
    gravest = sorted(
        episodes, key=lambda a: (a["resolved_at"] is None, a["severity"] == "critical")
    )[-MOST_ALERT_ROWS:]
    sheet.grid(
        [("Began", 2.1, "L"), ("Lasted", 1.3, "L"), ("Severity", 1.2, "L"), ("Finding", 7, "L")],
        [_episode_row(sheet, alert) for alert in sorted(gravest, key=lambda a: a["started_at"])],
    )
    if len(episodes) > MOST_ALERT_ROWS:
        sheet.note(
            f"Listed are {MOST_ALERT_ROWS} of {len(episodes):,} episodes, chosen in this order: "
            "unresolved, critical, latest."
        )


def _kind_row(kind: str, episodes: list[Doc]) -> list[str]:
    name, worst = kind.replace("_", " ").capitalize(), ABSENT
    if rule := DEFAULT_RULES.get(kind):
        vital = VITALS[rule.vital]
        name = f"{vital.name} {'high' if rule.high else 'low'}"
        if values := [alert["value"] for alert in episodes if alert["value"] is not None]:
            worst = f"{(max if rule.high else min)(values):g} {vital.unit}"
    critical = sum(alert["severity"] == "critical" for alert in episodes)
    unresolved = sum(alert["resolved_at"] is None for alert in episodes)
    return [name, str(len(episodes)), str(critical), str(unresolved), worst]


def _episode_row(sheet: Sheet, alert: Doc) -> list[str]:
    began, ended = alert["started_at"], alert["resolved_at"]
    return [
        sheet.when(began),
        duration((ended - began).total_seconds()) if ended else "unresolved",
        alert["severity"],
        alert["detail"] + (f" Note: {alert['note']}" if alert["note"] else ""),
    ]
