"""Validates a file piece by piece, so that an error in one piece hides none in another."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gateway.errors import InputError, Problem, did_you_mean
from gateway.settings.fields import plain_text
from gateway.settings.problems import Model, dotted, problems_of

_check_name = plain_text(64)


class Reader:
    def __init__(self, folder: Path) -> None:
        self.problems: list[Problem] = []
        self._context = {"folder": folder}

    def fault(self, key: str, message: str) -> None:
        self.problems.append(Problem(key, message))

    def model(self, model: type[Model], raw: Any, *key: str) -> Model | None:
        try:
            return model.model_validate(raw, context=self._context)
        except ValidationError as failure:
            self.problems += problems_of(failure, *key)
            return None

    def table(self, raw: Any, *key: str, known: list[str] | None = None) -> dict[str, Any]:
        """The table's entries, less those with a key that is not known."""
        if not isinstance(raw, dict):
            self.fault(dotted(*key), f"expected a table. Write it as [{dotted(*key)}].")
            return {}
        unknown = [] if known is None else [name for name in raw if name not in known]
        for name in unknown:
            self.fault(dotted(*key, name), f"unknown key. {did_you_mean(name, known or ())}")
        return {name: value for name, value in raw.items() if name not in unknown}

    def named_tables(self, raw: Any, key: str, limit: int) -> dict[str, dict[str, Any]]:
        tables = self.table(raw, key)
        if len(tables) > limit:
            self.fault(key, f"there are {len(tables)}, and the limit is {limit}. Use several gateways.")
            return {}
        for name, table in tables.items():
            try:
                _check_name(name)
            except InputError as error:
                self.fault(dotted(key, name), f"is not a usable name: {error}")
            if not isinstance(table, dict):
                self.fault(dotted(key, name), f"expected a table. Put its keys under [{key}.NAME].")
        return {name: table for name, table in tables.items() if isinstance(table, dict)}
