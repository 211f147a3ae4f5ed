"""Finds the header and the rows of a CSV file, or of each sheet of a workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

from mccsim.errors import UsageError
from mccsim.maps import cells
from mccsim.system.text import read_text

MAX_MEGABYTES = 32
MAX_UNPACKED_MEGABYTES = 128
WORKBOOK = ".xlsx"

_HEADER_WITHIN_ROWS = 50
_COLUMNS_READ = 256
_EXCEL_ERRORS = ("#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!")  # which are no comments
_END = "\uffff"
_DELIMITERS = ",;\t|"

Records = Iterator[tuple[int, list[str]]]  # the rows that hold something, each with its number
IsHeader = Callable[[list[str]], bool]


@dataclass(frozen=True)
class Sheet:
    """The header and the rows of a CSV file, or of one sheet of a workbook."""

    place: str  # what comes before a row's number in a message
    header_line: int
    header: list[str]
    records: Records
    dots_may_group: bool


def read_sheets(path: Path, is_header: IsHeader, may_be_header: IsHeader) -> Iterator[Sheet]:
    """Those that have a header. In a text file, a sure one goes before any that may be one."""
    if path.suffix.lower() == WORKBOOK:
        return _with_header(_worksheets(path), may_be_header)
    found = (_with_header(_readings(path), test) for test in (is_header, may_be_header))
    return islice(chain.from_iterable(found), 1)


def _with_header(sheets: Iterator[tuple[str, Records, bool]], test: IsHeader) -> Iterator[Sheet]:
    for place, records, dots_may_group in sheets:
        for line, header in islice(records, _HEADER_WITHIN_ROWS):
            if test(header):
                yield Sheet(place, line, header, records, dots_may_group)
                break


def _readings(path: Path) -> Iterator[tuple[str, Records, bool]]:
    """A text file, cut at each of the delimiters in turn."""
    text = read_text(path, MAX_MEGABYTES)
    has_decimal_commas = re.search(r"\d,\d", text) is not None
    for delimiter in _DELIMITERS:
        yield "line", _csv_records(path, text, delimiter), delimiter != "," and has_decimal_commas


def _csv_records(path: Path, text: str, delimiter: str) -> Records:
    # A quote that is never closed would swallow the rest of the file, and this last line with it.
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            if record == [_END]:
                return
            if record and record[-1].endswith(_END):
                raise csv.Error(f"a cell that begins on line {line} never ends")
            yield from _unless_blank(line, record)
            line = reader.line_num + 1
    except csv.Error as error:
        raise UsageError(f"{path}: it is not valid CSV ({error}); look for a stray quote") from None


def _unless_blank(line: int, record: list[str]) -> Records:
    values = [cells.tidy(value) for value in record]
    if any(values) and not (values[0].startswith("#") and values[0] not in _EXCEL_ERRORS):
        yield line, values


def _worksheets(path: Path) -> Iterator[tuple[str, Records, bool]]:
    try:
        sheets = _read_workbook(path)
    except OSError as error:
        raise UsageError(f"{path}: cannot read it: {error.strerror or error}") from None
    except UsageError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged file sets off
        raise UsageError(f"{path}: it is no xlsx workbook ({error}); save it as one") from None
    for name, records in sheets.items():
        # Numbers that were typed as text follow a convention that the file does not name.
        yield f"sheet '{name}', row", iter(records), True


def _read_workbook(path: Path) -> dict[str, list[tuple[int, list[str]]]]:
    from openpyxl import load_workbook  # which takes a fifth of a second

    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_MEGABYTES << 20:
            raise UsageError(
                f"{path}: unpacked, it is over the limit of {MAX_UNPACKED_MEGABYTES} MB"
            )
    with (
        warnings.catch_warnings(action="ignore"),  # about styles and extensions, which go unread
        closing(load_workbook(path, read_only=True, data_only=True, keep_links=False)) as results,
        closing(load_workbook(path, read_only=True, keep_links=False)) as formulas,
    ):
        shown = (sheet for sheet in results.worksheets if sheet.sheet_state == "visible")
        return {sheet.title: list(_sheet_records(sheet, formulas[sheet.title])) for sheet in shown}


def _sheet_records(results: Any, formulas: Any) -> Records:  # noqa: ANN401
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # which some programs state wrongly
    for line, (row, typed) in enumerate(zip(results.rows, formulas.rows, strict=True), 1):
        # A formula that was never calculated stays as it is, and is refused where it matters.
        pairs = islice(zip(row, typed, strict=True), _COLUMNS_READ)
        values = [
            c.value if c.value is not None or c.data_type == "str" else t.value for c, t in pairs
        ]
        yield from _unless_blank(line, list(map(_text, values)))


def _text(value: object) -> str:
    if isinstance(value, float):  # to Excel's 15 digits, and in a form with only one reading
        text = f"{value:.15g}"
        return text + ("0" if re.fullmatch(r"-?\d+\.\d{3}", text) else "")
    return "" if value is None else str(value)
