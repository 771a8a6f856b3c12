"""A calculation sheet, and its four forms: table, JSON, CSV and PDF."""

import math
import re
import sys
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import typer

from gateway import ADVISORY, __version__, units
from gateway.cli.common import console, print_json
from gateway.documents.model import FOOTER, Document, Plot, Table, Text, number
from gateway.documents.spreadsheet import write_csv
from gateway.documents.terminal import show

_OUTPUT = "Output"
System = Annotated[
    Literal["metric", "imperial"], typer.Option("--units", help="Units to print.", rich_help_panel=_OUTPUT)
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON value.", rich_help_panel=_OUTPUT)]
Csv = Annotated[bool, typer.Option("--csv", help="Print the sheet as CSV.", rich_help_panel=_OUTPUT)]
Pdf = Annotated[Path | None, typer.Option("--pdf", help="Also write the sheet to this PDF.", rich_help_panel=_OUTPUT)]


class Figure(NamedTuple):
    """An SI value or a text. Infinite reads as `endless`, and is null in JSON."""

    key: str
    value: float | str | None
    kind: units.Kind | None = None
    note: str = ""
    endless: str = "cannot stop"


@dataclass
class Sheet:
    title: str
    system: str
    verdict: str = ""
    ok: bool = True
    inputs: list[Figure] = field(default_factory=list)
    assumptions: list[Figure] = field(default_factory=list)
    formulas: list[tuple[str, str, str]] = field(default_factory=list)
    results: list[Figure] = field(default_factory=list)
    tables: dict[str, list[list[Figure]]] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    plots: Callable[[], Sequence[Plot]] = tuple

    def formula(self, name: str, symbols: str, pattern: str, *values: float) -> None:
        """`pattern` is the formula again, with {} for each of its SI numbers."""
        self.formulas.append((name, symbols, pattern.format(*("none" if math.isinf(v) else number(v) for v in values))))

    def unit(self, kind: units.Kind) -> str:
        return str(getattr(kind, self.system))

    def shown(self, value: float, kind: units.Kind) -> float:
        return units.from_si(value, self.unit(kind), kind)

    def cells(self, figure: Figure) -> tuple[str, str]:
        value, kind = figure.value, figure.kind
        if value is None or isinstance(value, str):
            return value or "", ""
        if math.isinf(value):
            return figure.endless, ""
        return (number(self.shown(value, kind)), self.unit(kind)) if kind else (number(value), "")

    def text(self, value: float, kind: units.Kind | None = None) -> str:
        return " ".join(self.cells(Figure("", value, kind))).strip()

    def _as_json(self, figures: Sequence[Figure]) -> dict[str, Any]:
        """Metric keys are always there; imperial ones are added on request."""
        found: dict[str, Any] = {}
        for key, value, kind, *_ in figures:
            known = None if isinstance(value, float) and math.isinf(value) else value
            for unit in dict.fromkeys((kind.metric, self.unit(kind))) if kind else ():
                plain = unicodedata.normalize("NFKC", unit).lower().replace("n·m", "nm").replace("^", "")
                suffix = re.sub(r"\W+", "_", plain).strip("_")
                found[f"{key}_{suffix}"] = (
                    units.from_si(known, unit, kind) if kind and isinstance(known, int | float) else None
                )
            if kind is None:
                found[key] = known
        return found

    def as_json(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "verdict": self.verdict,
            **self._as_json(self.results),
            **{name: [self._as_json(row) for row in rows] for name, rows in self.tables.items()},
            "inputs": self._as_json(self.inputs),
            "assumptions": self._as_json(self.assumptions),
            "formulas": [dict(zip(("name", "formula", "numbers"), row, strict=True)) for row in self.formulas],
            "cautions": [*self.cautions, ADVISORY],
            "version": __version__,
        }

    def document(self, *, units_apart: bool) -> Document:
        def value(figure: Figure) -> tuple[str, ...]:
            return self.cells(figure) if units_apart else (" ".join(self.cells(figure)),)

        def listed(heading: str, figures: list[Figure]) -> list[Table]:
            rows = [
                (_label(f.key), *value(f), f.note)
                for f in figures
                if f.value is not None and not isinstance(f.value, bool)
            ]
            return [Table(heading, [""] * (3 + units_apart), rows)] * bool(rows)

        tables = [
            Table(
                _label(name),
                [_label(f.key) for f in rows[0]],
                [[" ".join(self.cells(f)).strip() for f in row] for row in rows],
            )
            for name, rows in self.tables.items()
            if rows
        ]
        blocks: list[Table | Text | Plot] = [*listed("Inputs", self.inputs), *listed("Assumptions", self.assumptions)]
        blocks += [Table("Formulas", ("Step", "Formula", "With SI numbers"), self.formulas), *tables]
        return Document(
            self.title,
            self.verdict,
            self.ok,
            [*blocks, *listed("Results", self.results), Text("Cautions", self.cautions)],
        )

    def deliver(self, as_json: bool, as_csv: bool, pdf: Path | None) -> None:
        document = self.document(units_apart=as_csv)
        if pdf:
            from gateway.documents.pages import as_pdf

            document.blocks += self.plots()
            pdf.write_bytes(as_pdf(document))
        if as_json:
            print_json(self.as_json())
        elif as_csv:
            rows: list[Sequence[str]] = [[self.title], [self.verdict]]
            for block in document.blocks:
                if isinstance(block, Table):
                    rows += [[], [block.heading], *[block.columns] * any(block.columns), *block.rows]
            write_csv(sys.stdout, [*rows, [], ["Cautions"], *([text] for text in (*self.cautions, FOOTER))])
        else:
            show(console(), document)
            console().print(FOOTER, style="dim")
        raise typer.Exit(0 if self.ok else 1)


def _label(key: str) -> str:
    return key.replace("_", " ").capitalize()
