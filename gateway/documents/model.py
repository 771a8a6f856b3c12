"""What a sheet or a report is made of. All text is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from gateway import ADVISORY, __version__

FOOTER = f"{ADVISORY} Version {__version__}."


@dataclass
class Table:
    heading: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    when_empty: str = "None."


@dataclass
class Text:
    heading: str
    paragraphs: Sequence[str]


@dataclass
class Series:
    """A point whose y is None is a gap."""

    label: str
    points: Sequence[tuple[float, float | None]]
    style: Literal["line", "limit", "area", "point"] = "line"


@dataclass
class Plot:
    heading: str
    x_label: str
    y_label: str
    series: Sequence[Series]


@dataclass
class Document:
    title: str
    verdict: str
    ok: bool
    blocks: list[Table | Text | Plot] = field(default_factory=list)


def number(value: float) -> str:
    """Four significant digits, with no exponent for a figure of ordinary size."""
    return f"{value:.0f}" if 1000 <= abs(value) < 1e12 else f"{value + 0.0:.4g}"


def duration(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.1f} s"
