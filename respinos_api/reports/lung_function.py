"""The report's spirometry: the latest tests in full, then every test of the period."""

from respinos_api.reports import charts
from respinos_api.reports.contents import MOST_TESTS, Contents
from respinos_api.reports.sheet import ABSENT, Sheet, figure
from respinos_api.spirometry.schemas import PhaseResult, SpirometryRecord
from respinos_api.spirometry.wording import MEASURES, PHASE_NAMES, conclusions, quality

MOST_TEST_ROWS = 40
_PATTERNS = {
    "normal": "Normal",
    "obstruction": "Obstruction",
    "possible_mixed": "Possibly mixed",
    "possible_restriction": "Possible restriction",
    "prism": "PRISm",
}


def write_spirometry(sheet: Sheet, contents: Contents) -> None:
    if not contents.tests:
        sheet.heading("Spirometry", keep_mm=5)
        sheet.paragraph("No spirometry in this period.")
        return
    for test in reversed(contents.tests_in_full):
        _in_full(sheet, test)
    if len(contents.tests) > 1:
        _history(sheet, contents)


def _in_full(sheet: Sheet, test: SpirometryRecord) -> None:
    has_curves = any(
        blow.graph and (blow.graph.timeseries or blow.graph.XY) for blow in test.manoeuvres
    )
    keep_mm = (90 if test.post else 55) + (75 if has_curves else 0)
    sheet.heading(f"Spirometry of {sheet.when(test.started_at)}", keep_mm=keep_mm)
    for result in filter(None, (test, test.post)):
        named = test.post or result.phase == "post"
        title = PHASE_NAMES[result.phase].capitalize() if named else "Measure"
        figures = ("Measured", "Predicted", "% predicted", "z-score", "LLN", "Grade")
        sheet.grid(
            [(title, 2.1, "L"), *((name, 1, "R") for name in figures)],
            [_measure_row(result, name) for name in MEASURES],
        )
        sheet.note(quality(test, result))
    for sentence in conclusions(test):
        sheet.paragraph(sentence)
    if test.note:
        sheet.paragraph(f"Note: {test.note}")
    if has_curves:
        sheet.chart(charts.curves(test), "Volume-time and flow-volume curves")
    sheet.note(
        f"Predicted values: GLI Global 2022, at age {test.reference.age_y:.1f}. LLN is the lower "
        "limit of normal (z = −1.645); * marks a value below it. Grades follow ATS/ERS 2019 and "
        "patterns ERS/ATS 2022. A pattern is not a diagnosis."
    )


def _measure_row(result: PhaseResult, name: str) -> list[str]:
    label, unit = MEASURES[name]
    digits, measured = 1 if unit == "%" else 2, getattr(result.value, name)
    normal = getattr(result.reference.gli_global_2022, name, None)
    compared = [ABSENT] * 4
    if normal:
        compared = [
            figure(normal.predicted, digits),
            figure(normal.pct_predicted),
            figure(normal.z, 2, "+"),
            figure(normal.lln, digits),
        ]
    low = "* " if normal and normal.z is not None and measured < normal.lln else ""
    grade = getattr(result.grade, name, "")
    return [f"{label} ({unit})", low + figure(measured, digits), *compared, grade or ""]


def _history(sheet: Sheet, contents: Contents) -> None:
    tests = contents.tests
    sheet.heading("Spirometry over the period", keep_mm=55)
    comparable = [test for test in tests if test.value.FEV1 and test.grade.FEV1 != "F"]
    if len(comparable) > 1:
        sheet.chart(charts.fev1_over_time(comparable, sheet.zone), "FEV1 over time")
    figures = ("FEV1 (L)", "% pred.", "z-score", "FVC (L)", "Ratio (%)")
    sheet.grid(
        [
            ("Test", 2.5, "L"),
            *((name, 1.1, "R") for name in figures),
            ("Grades", 1.3, "C"),
            ("Pattern", 2.1, "L"),
        ],
        [
            _history_row(sheet.when(test.started_at), result)
            for test in tests[-MOST_TEST_ROWS:]
            for result in filter(None, (test, test.post))
        ],
    )
    notes = [
        "Grades are of FEV1 and FVC; a test without one came with no curve to check.",
        "The chart leaves out grade F. Post: after bronchodilator.",
    ]
    if len(tests) > MOST_TEST_ROWS:
        notes.append(f"The table has the latest {MOST_TEST_ROWS} tests.")
    if contents.more_tests:
        notes.append(f"The chart has the latest {MOST_TESTS}.")
    sheet.note(" ".join(notes))


def _history_row(when: str, result: PhaseResult) -> list[str]:
    normals, meaning = result.reference.gli_global_2022, result.interpretation
    return [
        f"{when} post" if result.phase == "post" else when,
        figure(result.value.FEV1, 2),
        figure(normals.FEV1.pct_predicted if normals else None),
        figure(normals.FEV1.z if normals else None, 2, "+"),
        figure(result.value.FVC, 2),
        figure(result.value.ratio, 1),
        f"{result.grade.FEV1 or ABSENT} / {result.grade.FVC or ABSENT}",
        _PATTERNS[meaning.pattern] if meaning else ABSENT,
    ]
