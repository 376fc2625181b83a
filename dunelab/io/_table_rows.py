"""The rows of a delimited text file or an Excel workbook, as trimmed text."""

import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from dunelab._errors import InputError

MAX_BYTES = 250_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 25_000_000
HEAD = 200  # rows searched for the delimiter and the header
TOO_LARGE = "Split it, keep fewer columns, or convert long wind records to NetCDF."

Row = tuple[int, list[str]]  # the line number and the cells


def text_rows(text: str, source: str) -> tuple[list[Row], str]:
    """Split text into its non-empty rows, and return them with the delimiter."""
    _check_size(text.count("\n"), 0, source)
    declared = re.match(r'"?sep=(.)"?[^\S\n]*\n', text, flags=re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    # A quote in a comment would otherwise swallow the lines after it.
    text = re.sub(r"\A(?:[^\S\n]*(?:#[^\n]*)?\n)+", lambda top: top[0].replace('"', ""), text)
    delimiter = declared[1] if declared else _find_delimiter(text)
    _check_size(0, text.count(delimiter) if delimiter != " " else 0, source)
    reader = _reader(text, delimiter)
    try:
        return _collect(((reader.line_num, cells) for cells in reader), source), delimiter
    except csv.Error as error:
        raise InputError(
            f"{source}, line {reader.line_num}: a quotation mark is not closed, or the file is "
            f"cut off ({error}). Correct it in a text editor."
        ) from error


def _reader(text: str, delimiter: str) -> Any:
    lines: Iterable[str] = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    # Strict reading catches an open quote, but it also refuses a space after a closing one.
    lines = (re.sub(r'" +(?=[,;\t|]|$)', '"', line) if '" ' in line else line for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _find_delimiter(text: str) -> str:
    """The delimiter that gives the most rows the same number of cells."""
    scores = {}
    for delimiter in "\t;|, ":
        rows = []
        try:
            for cells in itertools.islice(_reader(text, delimiter), HEAD):
                if "".join(cells).strip() and not cells[0].startswith("#"):
                    rows.append(cells)
        except csv.Error:
            pass
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        scores[delimiter] = max(widths.values(), default=0) / max(len(rows), 1)
    spaces = scores.pop(" ")
    best = max(scores, key=lambda delimiter: scores[delimiter])
    # Decimal commas can split rows as evenly as the true delimiter does, so commas lose near ties.
    for delimiter in "\t;|":
        if scores[delimiter] >= max(0.8 * scores[best], 0.3):
            return delimiter
    if spaces > 0.5 and spaces > scores[best] and re.search(r"\d[ \t]+[-+.\d]", text[:100_000]):
        return " "
    return best if scores[best] else ","


def _collect(rows: Iterable[Row], source: str) -> list[Row]:
    kept, count = [], 0
    for line, cells in rows:
        count += len(cells)
        _check_size(line, count, source)
        cells = [cell.strip() for cell in cells]
        if any(cells) and not cells[0].startswith("```"):
            kept.append((line, cells))
    return kept


def _check_size(rows: int, cells: int, source: str) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"{source} is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. {TOO_LARGE}"
        )


def excel_rows(
    data: bytes, source: str, sheet: str | None, fits: Callable[[list[Row]], bool]
) -> list[Row]:
    """The rows of the named sheet, or of the only one that has rows and `fits`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles that it drops
            return _workbook_rows(data, source, sheet, fits)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zip, XML or openpyxl code
        raise InputError(
            f"{source} is damaged or is not an Excel workbook ({error}). Save it as .xlsx or CSV."
        ) from error


def _workbook_rows(
    data: bytes, source: str, sheet: str | None, fits: Callable[[list[Row]], bool]
) -> list[Row]:
    import openpyxl  # slow to import, and seldom needed

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > 2 * MAX_BYTES:
            raise InputError(f"{source} unpacks to over {2 * MAX_BYTES // 10**6} MB. {TOO_LARGE}")
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
        for only in (True, False)
    )
    names = [page.title for page in values.worksheets]
    if sheet is None:
        heads = {
            page.title: _collect(itertools.islice(_sheet_rows(page), HEAD), source)
            for page in values.worksheets
            if page.sheet_state == "visible"
        }
        filled = [name for name, head in heads.items() if head]
        choices = [name for name in filled if fits(heads[name])] or filled
        if len(choices) > 1:
            raise InputError(f"{source} has several sheets: {choices}. Name one with sheet=.")
        sheet = (choices or names)[0]
    if sheet not in names:
        raise InputError(f"{source} has no sheet {sheet!r}. Its sheets are {names}.")
    rows = _collect(_sheet_rows(values[sheet]), source)
    _check_formulas(dict(rows), formulas[sheet], source)
    return rows


def _sheet_rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # some programs record a wrong size
    for line, cells in enumerate(page.iter_rows(values_only=True), start=1):
        yield line, [_cell_text(cell) for cell in cells]


def _cell_text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() else repr(cell)
        # A fourth decimal keeps a true number from looking like 1.234, which may be a thousand.
        return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    return str(cell)


def _check_formulas(rows: dict[int, list[str]], page: Any, source: str) -> None:
    """Refuse a sheet whose formulas have no stored results, as they would read as missing."""
    page.reset_dimensions()
    uncomputed = None
    for line, cells in enumerate(page.iter_rows(), start=1):
        for index, cell in enumerate(cells):
            if cell.data_type == "f":
                if any(rows.get(line, [])[index : index + 1]):
                    return
                uncomputed = uncomputed or cell.coordinate
    if uncomputed:
        raise InputError(
            f"{source}, cell {uncomputed}: the formula has no stored result. Open the workbook "
            "in a spreadsheet and save it again."
        )
