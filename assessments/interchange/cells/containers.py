"""Tables in workbooks and DataFrames, and the true names of files that are no table."""

from __future__ import annotations

import io
import re
from typing import TYPE_CHECKING

from assessments.interchange import table
from assessments.interchange.cells.workbooks import archives, xls
from assessments.interchange.cells.workbooks.extent import Extent
from assessments.interchange.table import TableError

if TYPE_CHECKING:
    from pandas import DataFrame

Lines = list[tuple[int, list[str]]]
ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SIGNS = {
    b"MATLAB ": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy array",
    b"PAR1": "a Parquet file",
    b"ARROW1": "a Feather file",
    b"SQLite format": "an SQLite database",
    b"$FL2": "an SPSS file",
    b"<stata_dta": "a Stata file",
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "a gzip archive, or R's own data file",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"version https://git-lfs": "a Git LFS pointer, which stands in for a file that was not fetched",
    **{bytes([0x80, protocol]): "a Python pickle" for protocol in range(2, 6)},
}


def refuse_other_formats(data: bytes, name: str) -> None:
    kind = next((kind for sign, kind in _SIGNS.items() if data.startswith(sign)), "")
    if opening := re.match(rb"(?:\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table|vmaf)", data[:200], re.IGNORECASE):
        kind = "XML" if opening[1].lower() in (b"?xml", b"vmaf") else "a web page"
    if kind:
        raise TableError(name, f"it is {kind}, not a table that vqweb reads. Save it as CSV, xlsx or JSON.")


def frame_lines(frame: DataFrame, first: int = 1) -> Lines:
    """Each row as text, with its number."""
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return [(number, [str(cell) for cell in row]) for number, row in enumerate(cells, first)]


def _mark_uncalculated(data: bytes, title: str, lines: Lines) -> None:
    """A program that writes formulas stores no result, or 0 for all. Such a cell must not pass for empty."""
    import openpyxl

    def at(row: int, column: int) -> list[str]:
        lines.extend((number, []) for number in range(len(lines) + 1, row + 1))
        lines[row - 1][1].extend([""] * (column - len(lines[row - 1][1])))
        return lines[row - 1][1]

    sheets = [openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=each)[title] for each in (False, True)]
    for sheet in sheets:
        sheet.reset_dimensions()
    pairs = (pair for rows in zip(*sheets, strict=True) for pair in zip(*rows, strict=True))
    formulas = [(cell, stored) for cell, stored in pairs if cell.data_type == "f"]
    are_all_zero = all(stored.value == 0 for _, stored in formulas)
    for cell, stored in formulas:
        if are_all_zero or (stored.value is None and stored.data_type == "n"):
            at(cell.row, cell.column)[cell.column - 1] = table.FORMULA


def _fill_merged(data: bytes, title: str, lines: Lines) -> None:
    """A cell that is merged downwards holds for each of its rows. Those in the first row are headings, and stay."""
    from python_calamine import CalamineWorkbook

    first = next((place for place, (_, cells) in enumerate(lines) if any(cells)), len(lines))
    if all(all(cells) for _, cells in lines[first + 1 :]):
        return
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
        merged = book.get_sheet_by_name(title).merged_cell_ranges or ()
    for (top, column), (bottom, _) in merged:
        if not first < top < len(lines) or column >= len(lines[top][1]) or not (shown := lines[top][1][column]):
            continue
        for place in range(top + 1, min(bottom + 1, len(lines))):
            cells = lines[place][1]
            if not any(cells) or cells[column]:
                break
            cells[column] = shown


def _filled_sheets(data: bytes, errors: list[xls.Errors]) -> dict[str, DataFrame]:
    import pandas as pd

    with pd.ExcelFile(io.BytesIO(data), engine="calamine") as book:
        frames = pd.read_excel(book, None, header=None, dtype=object, na_filter=False)
        if any(errors):
            for title, of_sheet in zip(book.book.sheet_names, errors, strict=True):
                for place, text in of_sheet.items() if title in frames else ():
                    frames[title].iat[place] = text
    return {str(title): frame for title, frame in frames.items() if frame.size}


def workbook_lines(data: bytes, name: str, sheet: str) -> tuple[Lines, list[str]]:
    """An error value becomes its text, as it does when the sheet is saved as CSV."""
    try:
        if data.startswith(ZIP):
            data, has_formulas = archives.with_errors_as_text(data, name)
            sheets = _filled_sheets(data, [])
        elif "EncryptedPackage".encode("utf-16-le") in data:
            raise xls.Encrypted
        else:
            sheets, has_formulas = _filled_sheets(data, xls.errors_by_sheet(data, Extent(name))), False
        if sheet and sheet not in sheets:
            raise TableError(name, f"it has no filled sheet “{sheet}”, only: {', '.join(sheets)}.")
        chosen = sheet or max(sheets, key=lambda title: int((sheets[title] != "").to_numpy().sum()), default="")
        lines = frame_lines(sheets[chosen]) if chosen else []
        _fill_merged(data, chosen, lines)
        if has_formulas and chosen:
            _mark_uncalculated(data, chosen, lines)
    except TableError:
        raise
    except xls.Encrypted:
        raise TableError(name, "it is a password-protected workbook. Save it without the password.") from None
    except Exception:  # the readers let out whatever their XML and zip parsers raise
        raise TableError(
            name, "it is not an xlsx workbook, nor xls or ods, or it is damaged. Save it as CSV."
        ) from None
    several = len(sheets) > 1 and not sheet
    return lines, [f"{name} has the sheets {', '.join(sheets)}. The largest, “{chosen}”, was read."] if several else []
