"""Errors that the user can put right. The command line prints them without a traceback."""

import difflib
from collections.abc import Iterable
from typing import NamedTuple


class Problem(NamedTuple):
    """What is wrong with one key or line of a file, and what to do about it."""

    key: str
    message: str
    file: str = ""

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key, self.message) if part)


class InputError(ValueError):
    """A wrong argument, file or setting. The message names the place and the remedy."""


class InvalidFileError(InputError):
    """Everything that is wrong with a file, at once."""

    def __init__(self, file: object, problems: Iterable[Problem]) -> None:
        self.problems = [problem._replace(file=str(file)) for problem in dict.fromkeys(problems)]
        super().__init__("\n".join(map(str, self.problems)))


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if close := difflib.get_close_matches(word.casefold(), by_folded, n=1):
        return f'Did you mean "{by_folded[close[0]]}"?'
    names = list(by_folded.values())
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:40])}{', ...' if len(names) > 40 else ''}."
