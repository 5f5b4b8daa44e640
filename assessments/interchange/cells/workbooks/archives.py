"""The workbooks that are zip archives: xlsx, xlsb and ods."""

from __future__ import annotations

import io
import re
import zipfile

from assessments.interchange.cells.workbooks import ods, xlsb, xlsx
from assessments.interchange.cells.workbooks.extent import Extent
from assessments.interchange.table import TableError

_OTHERS = {
    "word/": "a Word document",
    "ppt/": "a PowerPoint file",
    "Index/": "an Apple Numbers file",
    ".npy": "a NumPy archive",
}


def with_errors_as_text(data: bytes, name: str) -> tuple[bytes, bool]:
    """The workbook, if it is within the limits. Also whether it is an xlsx with formulas in it."""
    archive, extent = zipfile.ZipFile(io.BytesIO(data)), Extent(name)
    parts = archive.namelist()
    extent.unpack(sum(part.file_size for part in archive.infolist()))
    if "content.xml" not in parts and not any(part.startswith("xl/") for part in parts):
        kind = next((kind for sign, kind in _OTHERS.items() if any(sign in part for part in parts)), "a zip archive")
        raise TableError(name, f"it is {kind}, not a workbook. Give the table itself, as CSV or xlsx.")
    changed, has_formulas = {}, False
    for part in parts:
        if part == "content.xml":
            new = ods.with_errors_as_text(content := archive.read(part), extent)
        elif re.fullmatch(r"xl/worksheets/(?!binaryIndex).+\.bin", part, re.IGNORECASE):
            new = xlsb.with_errors_as_text(content := archive.read(part), extent)
        elif part.lower().endswith(".xml") and xlsx.is_sheet(content := archive.read(part)):
            new = xlsx.with_errors_as_text(content, extent)
            has_formulas |= xlsx.has_formulas(content)
        else:
            continue
        if new != content:
            changed[part] = new
    return _repacked(archive, changed) if changed else data, has_formulas


def _repacked(archive: zipfile.ZipFile, changed: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as copy:
        for part in dict.fromkeys(archive.namelist()):
            copy.writestr(part, changed.get(part) or archive.read(part))
    return packed.getvalue()
