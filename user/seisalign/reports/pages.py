"""Self-contained HTML reports. Everything that a user wrote is escaped."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import jinja2

from seisalign import __version__
from seisalign.plotting.drawing import Panel, draw
from seisalign.reports.record import Record

WIDTH = 10.0  # inches


@dataclass(frozen=True)
class Section:
    """A heading and some text over panels, or over a table whose first row names its columns."""

    title: str
    text: str = ""
    panels: Sequence[Panel] = ()
    columns: int = 2
    aspect: float = 0.8
    table: Sequence[Sequence[str]] = field(default_factory=list)

    def picture(self) -> str:
        png, columns = io.BytesIO(), min(self.columns, len(self.panels))
        draw(self.panels, [(png, "png")], columns, WIDTH, self.aspect * columns / self.columns)
        return base64.b64encode(png.getvalue()).decode()


def write_page(path: str, title: str, record: Record, sections: Sequence[Section]) -> None:
    shown = [section for section in sections if section.panels or section.table]
    shown.append(Section("Parameters", table=record.parameters))
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    page = jinja2.Template(source, autoescape=True).render(
        title=title, warnings=record.warnings, sections=shown, version=__version__
    )
    Path(path).write_text(page, encoding="utf-8", errors="replace")
