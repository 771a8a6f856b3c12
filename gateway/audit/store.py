"""The SQLite file, and reading from it while a gateway writes."""

import json
import os
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, Self

from gateway.audit.chain import FORMAT, Record, stamp
from gateway.errors import InputError

STORE_FILE = "audit.sqlite3"
SCHEMA = f"""
BEGIN;
CREATE TABLE records (
    seq INTEGER PRIMARY KEY, time TEXT NOT NULL, kind TEXT NOT NULL,
    axis TEXT NOT NULL, data TEXT NOT NULL, hash TEXT NOT NULL
);
CREATE INDEX records_by_time ON records (time);
CREATE TABLE seals (purpose TEXT PRIMARY KEY, statement TEXT NOT NULL);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


@dataclass(frozen=True)
class Selection:
    since: float | None = None
    until: float | None = None
    axis: str | None = None
    kinds: Sequence[str] = ()
    after: int | None = None
    before: int | None = None
    newest_first: bool = False
    limit: int | None = None

    def sql(self, mark: str) -> tuple[str, list[Any]]:
        """What follows WHERE, with its values."""
        since, until = (None if time is None else stamp(time) for time in (self.since, self.until))
        tests = {"time >=": since, "time <": until, "axis =": self.axis, "seq >": self.after, "seq <": self.before}
        given = {f"{test} {mark}": value for test, value in tests.items() if value is not None}
        kinds = [f"kind IN ({', '.join([mark] * len(self.kinds))})"] * bool(self.kinds)
        order = " ORDER BY seq" + " DESC" * self.newest_first + (f" LIMIT {self.limit:d}" if self.limit else "")
        return " AND ".join(["TRUE", *given, *kinds]) + order, [*given.values(), *self.kinds]


class Log(Protocol):
    """A gateway's records, local or central."""

    def records(self, selection: Selection) -> Iterator[Record]: ...

    def seal(self, purpose: str) -> dict[str, Any] | None: ...


def newest(log: Log, *kinds: str, until: float | None = None) -> Record | None:
    return next(iter(list(log.records(Selection(until=until, kinds=kinds, newest_first=True, limit=1)))), None)


def check_version(database: sqlite3.Connection, path: Path) -> int:
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > FORMAT:
        raise InputError(f"{path}: was written by a later Brakewatch (format {version}). Install that release.")
    return int(version)


class LocalLog:
    """A data folder's log or a sealed file, as it stands when opened. Damage raises sqlite3.DatabaseError."""

    def __init__(self, place: Path) -> None:
        self.path = place / STORE_FILE if place.is_dir() else place
        self.is_live = self.path.name == STORE_FILE
        if not self.path.is_file():
            raise InputError(f"{self.path}: there is no audit log. Name a gateway's data_dir, or a sealed file.")

    def __enter__(self) -> Self:
        # On a read-only medium SQLite cannot make its side files, and nothing can be writing either.
        still = not os.access(self.path.parent, os.W_OK) and not self.path.with_name(f"{self.path.name}-wal").exists()
        self._database = sqlite3.connect(f"{self.path.absolute().as_uri()}?mode=ro&immutable={still:d}", uri=True)
        self._database.text_factory = lambda data: data.decode(errors="replace")
        try:
            self._database.execute("BEGIN")
            check_version(self._database, self.path)
        except BaseException:
            self._database.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._database.close()

    def records(self, selection: Selection) -> Iterator[Record]:
        where, values = selection.sql("?")
        return map(
            Record._make,
            self._database.execute(f"SELECT {', '.join(Record._fields)} FROM records WHERE {where}", values),
        )

    def seal(self, purpose: str) -> dict[str, Any] | None:
        row = self._database.execute("SELECT statement FROM seals WHERE purpose = ?", [purpose]).fetchone()
        try:
            return dict(json.loads(row[0])) if row else None
        except (ValueError, TypeError):
            return {}
