"""Numbers and times as loggers and spreadsheets write them. What could be read two ways is never guessed."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import UTC, datetime

from gateway.errors import InputError

_WORDS = {"true": 1.0, "on": 1.0, "wahr": 1.0, "yes": 1.0, "false": 0.0, "off": 0.0, "falsch": 0.0, "no": 0.0}
_GROUPING = str.maketrans({"\u2212": "-", " ": "", "\u00a0": "", "\u202f": "", "'": "", "’": ""})
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([AaPp][Mm])?"
_DATE = re.compile(rf"(\d{{1,4}})([-./ ])(\d{{1,2}}|[A-Za-z]{{3,9}})\2(\d{{1,4}})[T ,]+{_CLOCK}")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905


def decimal_mark(cells: Iterable[tuple[int, str]]) -> str:
    """From the first cell that tells. A file of only such numbers as "1,250" does not tell."""
    doubtful = None
    for line, cell in cells:
        text = cell.translate(_GROUPING)
        if re.fullmatch(r"[-+]?[\d.,]*[.,]\d+(?:[eE][-+]?\d+)?", text):
            if _THOUSANDS.fullmatch(text):
                doubtful = doubtful or (line, cell)
            elif not _THOUSANDS.fullmatch(text.replace(".", ",")):
                return text[max(text.rfind(","), text.rfind("."))]
    if doubtful:
        raise InputError(f'line {doubtful[0]}: "{doubtful[1]}" may have a decimal comma or not. Give --decimal.')
    return "."


def number_reader(mark: str) -> Callable[[str], float]:
    """Text that is no number, such as "#N/A", is NaN: a bad reading, not a bad file."""
    other = "," if mark == "." else "."
    grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{other}\d{{3}})+(?:\{mark}\d*)?")

    def read(cell: str) -> float:
        if other not in cell:
            try:
                return float(cell.replace(",", "."))
            except ValueError:
                pass
        text = unicodedata.normalize("NFKC", cell).strip().translate(_GROUPING)
        if grouped.fullmatch(text):
            text = text.replace(other, "")
        elif other in text and re.fullmatch(r"[-+\d.,eE]+", text):
            raise InputError(f'"{cell}" does not have the file\'s decimal mark, "{mark}". Use one mark throughout.')
        try:
            return float(text.replace(",", "."))
        except ValueError:
            return _WORDS.get(text.lower(), math.nan)

    return read


def day_first(cells: Iterable[tuple[int, str]]) -> bool:
    """Dates with dots start with the day. With slashes or dashes, only a number above 12 tells."""
    doubtful = None
    for line, cell in cells:
        match = _DATE.fullmatch(cell.strip())
        if match is None or match[2] == "." or len(match[1]) == 4 or not match[3].isdigit() or int(match[1]) > 12:
            return True
        if int(match[3]) > 12:
            return False
        if int(match[1]) != int(match[3]):
            doubtful = doubtful or (line, cell)
    if doubtful:
        raise InputError(f'line {doubtful[0]}: "{doubtful[1]}" may start with the day or the month. Give --date-order.')
    return True


def _of_day(hours: str, minutes: str, seconds: str | None, half: str | None) -> float:
    hour = int(hours) % 12 + 12 * (half.lower() == "pm") if half else int(hours)
    return hour * 3600 + int(minutes) * 60 + float((seconds or "0").replace(",", "."))


def read_moment(cell: str, days_first: bool) -> float:
    """A date and time, or a time of day, in seconds."""
    text = cell.strip()
    try:
        if match := re.fullmatch(_CLOCK, text):
            return _of_day(*match.groups())
        if match := _DATE.fullmatch(text):
            first, _, second, last = match.groups()[:4]
            month = int(second) if second.isdigit() else _MONTHS.index(second[:3].lower()) + 1
            year, day = (int(first), int(last)) if len(first) == 4 else (int(last), int(first))
            if not days_first and len(first) < 4 and second.isdigit():
                day, month = month, day
            return datetime(year + 2000 * (year < 100), month, day, tzinfo=UTC).timestamp() + _of_day(
                *match.groups()[4:]
            )
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except ValueError:
        raise InputError(
            f'"{text[:40]}" is not a time. Use seconds, or a form such as 2026-03-01 14:32:05.25.'
        ) from None
