"""Self-contained HTML reports. Everything that a user wrote is escaped."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2

from seisalign import __version__
from seisalign.plotting.layers import DPI, Layer
from seisalign.reports.record import Record

WIDTH = 10.0  # inches
FINE_DPI = 300  # for maps that a reader will enlarge


@dataclass(frozen=True)
class Section:
    """A heading and some text over panels, or over a table whose first row names its columns."""

    title: str
    text: str = ""
    panels: Sequence[Sequence[Layer]] = ()
    columns: int = 2
    aspect: float = 0.8
    table: Sequence[Sequence[str]] = field(default_factory=list)
    dpi: int = DPI
    first_zone: int | None = None  # of the viewer, to which the first row links

    def picture(self) -> str:
        from seisalign.plotting.drawing import draw  # Matplotlib is slow to import

        png, columns = io.BytesIO(), min(self.columns, len(self.panels))
        aspect = self.aspect * columns / self.columns
        draw(self.panels, [(png, "png")], columns, WIDTH, aspect, dpi=self.dpi)
        return base64.b64encode(png.getvalue()).decode()


@dataclass(frozen=True)
class Viewer:
    """The `data` of survey.js, what it has `kept`, and `links` to the zones of the warnings."""

    data: Mapping[str, Any]
    kept: str
    links: Sequence[str]


def write_page(
    path: str, title: str, record: Record, sections: Sequence[Section], viewer: Viewer | None = None
) -> None:
    shown = [
        section
        for section in sections
        if section.panels or section.table or section.first_zone is not None
    ]
    shown += [Section("The run", table=record.run), Section("Parameters", table=record.parameters)]
    folder = jinja2.FileSystemLoader(Path(__file__).with_name("page"))
    template = jinja2.Environment(loader=folder, autoescape=True).get_template("report.html")
    parts = template.generate(
        title=title, warnings=record.warnings, sections=shown, version=__version__, viewer=viewer
    )
    with open(path, "w", encoding="utf-8", errors="replace") as file:
        file.writelines(parts)
