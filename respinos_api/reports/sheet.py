"""A4 pages that carry the patient's name and a page number, and the blocks that fill them."""

import unicodedata
from collections.abc import Sequence
from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal, localcontext
from io import BytesIO
from pathlib import Path
from zoneinfo import ZoneInfo

import matplotlib
from fpdf import FPDF, FontFace
from fpdf.fonts import TTFFont
from matplotlib.figure import Figure

WIDTH_MM = 180
MM_AN_INCH = 25.4
ABSENT = "–"
UNPRINTABLE = "\ufffd"
DISCLAIMER = "Respinos is not a certified medical device. Confirm a finding before acting on it."
SIMULATED = "SIMULATED PATIENT: not real data"

_FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
# fpdf2 puts the page count wherever this stands, so no text of a user's may hold it.
_PAGE_COUNT = "\ufffc"
_INK, _GREY, _ACCENT, _RED = (25, 30, 36), (90, 98, 108), (16, 84, 120), (176, 32, 32)
_DPI = 200


def figure(value: float | None, digits: int = 0, sign: str = "") -> str:
    """A half rounds away from zero, as in the app, so that both show the same figure."""
    if value is None:
        return ABSENT
    with localcontext(rounding=ROUND_HALF_UP):
        return f"{Decimal(float(value)):{sign}z.{digits}f}".replace("-", "−")


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7_200 else f"{seconds / 3_600:.1f} h"


class Sheet(FPDF):
    """Everything written through its own methods is plain text, never markup."""

    def __init__(self, name: str, identifiers: str, simulated: bool, zone: ZoneInfo) -> None:
        super().__init__(format="A4")
        self.zone = zone
        self._name, self._identifiers, self._simulated = name, identifiers, simulated
        self.add_font("sans", "", _FONTS / "DejaVuSans.ttf")
        self.add_font("sans", "B", _FONTS / "DejaVuSans-Bold.ttf")
        faces = [set(font.cmap) for font in self.fonts.values() if isinstance(font, TTFFont)]
        self._glyphs = set.intersection(*faces) - {ord(_PAGE_COUNT)}
        self.alias_nb_pages(_PAGE_COUNT * 2)
        self.set_margins(15, 11)
        self.set_auto_page_break(True, 18)
        self.c_margin = 0
        self.set_draw_color(205, 210, 216)
        self.add_page()

    def printable(self, text: str) -> str:
        """On one line. A right-to-left letter would print in reverse, so it counts as missing."""
        letters = " ".join(unicodedata.normalize("NFC", text).split())
        return "".join(
            letter
            if ord(letter) in self._glyphs and unicodedata.bidirectional(letter) not in ("R", "AL")
            else UNPRINTABLE
            for letter in letters
            if unicodedata.category(letter) not in ("Cc", "Cf")
        )

    def when(self, moment: datetime) -> str:
        return f"{moment.astimezone(self.zone):%Y-%m-%d %H:%M}"

    def header(self) -> None:
        self._pen(7.5, _GREY)
        name = self.printable(self._name)
        while self.get_string_width(name) > 60:
            name = f"{name[:-2]}…"
        self.cell(125, 4, f"{name} · {self._identifiers}")
        self._pen(7.5, _RED, "B")
        self.cell(0, 4, SIMULATED if self._simulated else "", align="R")
        self.ln(9)

    def footer(self) -> None:
        self.set_y(-13)
        self._pen(7.5, _GREY)
        self.cell(WIDTH_MM - 17, 4, DISCLAIMER)
        self.cell(0, 4, f"Page {self.page_no()} of {_PAGE_COUNT * 2}")

    def heading(self, text: str, size_pt: float = 11.5, keep_mm: float = 25) -> None:
        """`keep_mm` of what follows stays on the heading's page."""
        self.ln(3)
        if self.will_page_break(8 + keep_mm):
            self.add_page()
        self._pen(size_pt, _ACCENT, "B")
        self._lines(text, size_pt / 2)

    def paragraph(self, text: str, bold: bool = False) -> None:
        self._pen(9, _INK, "B" if bold else "")
        self._lines(text, 4.5)

    def note(self, text: str) -> None:
        self._pen(7.5, _GREY)
        self._lines(text, 3.6)

    def grid(
        self,
        columns: Sequence[tuple[str, float, str]],
        rows: Sequence[Sequence[str]],
        width_share: float = 1,
    ) -> None:
        """A table. A column is its title, its share of the width and its alignment: L, C or R."""
        titles, shares, alignments = zip(*columns, strict=True)
        self._pen(8, _INK)
        with self.table(
            width=width_share * self.epw,
            align="L",
            col_widths=shares,
            text_align=alignments,
            borders_layout="HORIZONTAL_LINES",
            headings_style=FontFace(emphasis="B", size_pt=7.5, fill_color=(232, 239, 244)),
            line_height=3.8,
            padding=(0.7, 1.2),
        ) as table:
            for row in (titles, *rows):
                table.row([self.printable(cell) for cell in row])
        self.ln(1.5)

    def chart(self, drawn: Figure, description: str) -> None:
        picture = BytesIO()
        drawn.savefig(picture, format="png", dpi=_DPI, pil_kwargs={"compress_level": 1})
        height_mm = drawn.get_figheight() * MM_AN_INCH
        self.image(picture, w=WIDTH_MM, h=height_mm, alt_text=description)
        self.ln(1)

    def _lines(self, text: str, height_mm: float) -> None:
        self.multi_cell(0, height_mm, self.printable(text), align="L", new_x="LMARGIN")
        self.ln(1.2)

    def _pen(self, size_pt: float, colour: tuple[int, int, int], style: str = "") -> None:
        self.set_font("sans", style, size_pt)
        self.set_text_color(*colour)
