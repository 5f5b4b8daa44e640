"""Error values and far cells in each kind of workbook. The same table as CSV is the reference."""

import io
import struct
import zipfile

import pytest
import xlsxwriter
import xlwt

from assessments.interchange.cells.formats import read_table
from assessments.interchange.files import open_file
from assessments.interchange.table import TableError
from assessments.interchange.votes import Answers
from assessments.methods import METHODS, Scale

CODES = {"#NULL!": 0, "#DIV/0!": 7, "#VALUE!": 15, "#REF!": 23, "#NAME?": 29, "#NUM!": 36, "#N/A": 42}
SCHEMAS = "http://schemas.openxmlformats.org"


def is_error(value):
    return str(value).startswith(("#", "Err:"))


def zipped(parts):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def with_sheet(workbook, change):
    archive = zipfile.ZipFile(io.BytesIO(workbook))
    parts = {name: archive.read(name) for name in archive.namelist()}
    return zipped(parts | {"xl/worksheets/sheet2.xml": change(parts["xl/worksheets/sheet2.xml"])})


def xlsx(cells):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        book.add_worksheet()
        sheet = book.add_worksheet()
        for place, value in cells.items():
            if is_error(value):
                sheet.write_formula(*place, "=1/0", None, value)
            else:
                sheet.write(*place, value)
    return with_sheet(content.getvalue(), lambda xml: xml.replace(b't="str"', b't="e"'))


def xls(cells, as_formula=False):
    book = xlwt.Workbook()
    book.add_sheet("Notes")
    sheet = book.add_sheet("Голоса")
    for (row, column), value in cells.items():
        if not is_error(value):
            sheet.write(row, column, value)
        elif as_formula:
            sheet.write(row, column, xlwt.Formula("1/0"))
        else:
            sheet.row(row).set_cell_error(column, CODES[value])
    book.save(content := io.BytesIO())
    return content.getvalue()


def xls_with_formulas(cells):
    """xlwt stores empty text as each result."""
    (code,) = {CODES[value] for value in cells.values() if is_error(value)}
    return xls(cells, True).replace(b"\3\0\0\0\0\0\xff\xff", b"\2\0%c\0\0\0\xff\xff" % code)


def xlsb(cells, as_formula=False):
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(place, value):
        if is_error(value) and as_formula:
            kind, body = 11, struct.pack("<BHIBBI", CODES[value], 0, 2, 0x1C, CODES[value], 0)
        elif is_error(value):
            kind, body = 3, bytes([CODES[value]])
        else:
            kind, body = (6, text(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
        return record(0, struct.pack("<I21x", place[0])) + record(kind, struct.pack("<I4x", place[1]) + body)

    rows = b"".join(cell(*each) for each in cells.items())
    sheet = record(129) + record(148, bytes(16)) + record(145) + rows + record(146) + record(130)
    listed = record(156, struct.pack("<2I", 0, 1) + text("rId1") + text("Votes"))
    kind = f"{SCHEMAS}/officeDocument/2006/relationships"
    relations = (
        f'<Relationships xmlns="{SCHEMAS}/package/2006/relationships"><Relationship Id="rId1" Type="{kind}/{{}}" '
    )
    relations += 'Target="{}"/></Relationships>'
    return zipped(
        {
            "_rels/.rels": relations.format("officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": record(131) + record(143) + listed + record(144) + record(157, bytes(26)) + record(132),
            "xl/_rels/workbook.bin.rels": relations.format("worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet,
        }
    )


def xlsb_with_formulas(cells):
    return xlsb(cells, True)


def ods_cell(value, repeats=1, error='office:value-type="string" office:string-value="" calcext:value-type="error"'):
    kind, comment = 'office:value-type="string"', ""
    if is_error(value):
        kind = f'table:formula="of:=IF([.A1]&gt;0;1/0)" {error}'
        comment = "<office:annotation><text:p>Why?</text:p></office:annotation>"
    elif not isinstance(value, str):
        kind = f'office:value-type="float" office:value="{value}"'
    opening = f'<table:table-cell table:number-columns-repeated="{repeats}" {kind}>'
    return f"{opening}{comment}<text:p>{value}</text:p></table:table-cell>"


def ods_row(cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def blank(repeats):
    return f'<table:table-cell table:style-name="ce1" table:number-columns-repeated="{repeats}"/>' if repeats else ""


def ods_of(*sheets):
    """Each ends as LibreOffice's do."""
    end = ods_row(blank(16_384), 1_048_000) + ods_row(blank(16_384))
    tables = "".join(f'<table:table table:name="S{at}">{rows}{end}</table:table>' for at, rows in enumerate(sheets))
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{body}</office:document-content>",
        }
    )


def ods(cells, **form):
    rows, done = "", 0
    for row in sorted({row for row, _ in cells}):
        columns = sorted(column for each, column in cells if each == row)
        filled = "".join(ods_cell(cells[row, column], **form) for column in columns)
        rows += ods_row(blank(16_384), row - done) if row > done else ""
        rows += ods_row(blank(columns[0]) + filled + blank(16_383 - columns[-1]))
        done = row + 1
    return ods_of(rows)


def ods_that_stores_0(cells):
    return ods(cells, error='office:value-type="float" office:value="0"')


def votes_with(error):
    """From B3, with the error in the last row and column."""
    rows = [["clip", "ann", "bo"], ["a", 4, 5], ["b", 2, 3], ["c", 1, error]]
    cells = {(row, column): value for row, values in enumerate(rows, 2) for column, value in enumerate(values, 1)}
    return cells, ("\n\n" + "".join(",{},{},{}\n".format(*row) for row in rows)).encode()


def outcome(content):
    try:
        return open_file(content, "votes").votes(Answers(METHODS["acr"], Scale(1, 5))).votes
    except TableError as error:
        return str(error)


@pytest.mark.parametrize("error", CODES)
@pytest.mark.parametrize("write", [xlsx, xls, xls_with_formulas, xlsb, xlsb_with_formulas, ods, ods_that_stores_0])
def test_an_error_value_is_read_as_the_same_text_in_a_csv(write, error):
    cells, text = votes_with(error)
    assert read_table(write(cells), "votes").rows == read_table(text, "votes").rows
    assert outcome(write(cells)) == outcome(text)


@pytest.mark.parametrize(("write", "error"), [(xlsx, "#DIV/0!"), (xlsx, "#SPILL!"), (ods, "Err:502"), (ods, "#WERT!")])
def test_the_cell_of_an_error_is_named(write, error):
    assert outcome(write(votes_with(error)[0])) == f"votes: row 6, column 4 (“bo”): “{error}” is not a number."


@pytest.mark.parametrize(
    "table", ["clip,observer,vote\na,al,4\nb,al,2\n#REF!,bo,5\nb,bo,1", "clip,al,bo\na,4,5\nb,2,1\n#REF!,3,3"]
)
def test_an_error_value_is_no_clips_name(table):
    assert "the clip name is the error value #REF!" in outcome(table.encode())


def test_repeats_in_an_ods_keep_their_places():
    content = ods_of(ods_row(blank(1) + ods_cell("#REF!", 2) + ods_cell(3), 2))
    assert [row.cells for row in read_table(content, "votes").rows] == [["", "#REF!", "#REF!", "3"]] * 2


def without_places(xml):
    rows = b"<row>" + b"<c/>" * 16_000 + b"<c><v>1</v></c></row>" + b"<row/>" * 2000 + b"<row><c><v>1</v></c></row>"
    return xml.replace(b"<sheetData/>", b"<sheetData>" + rows + b"</sheetData>")


FAR = {(0, 0): "clip", (2000, 16_000): 1}
TOO_LARGE = {
    "ods repeats": lambda: ods_of(ods_row(ods_cell(1, 16_384), 1_048_576)),
    "ods far cell": lambda: ods(FAR),
    "ods sheets together": lambda: ods_of(*[ods_row(ods_cell(1, 1000), 8000)] * 3),
    "ods repeated text": lambda: ods_of(ods_row(ods_cell("a" * 10_000, 100), 1000)),
    "ods spaces": lambda: ods_of(ods_row(ods_cell('<text:s text:c="600000000"/>'))),
    "xlsx style first": lambda: with_sheet(xlsx(FAR), lambda xml: xml.replace(b"<c r=", b'<c s="0" r=')),
    "xlsx with no places": lambda: with_sheet(xlsx({}), without_places),
    "xlsb": lambda: xlsb(FAR),
}


@pytest.mark.parametrize("kind", TOO_LARGE)
def test_a_workbook_past_a_limit_never_reaches_the_reader(kind, monkeypatch):
    monkeypatch.delattr("pandas.ExcelFile")
    assert "more than the limit" in outcome(TOO_LARGE[kind]())


def test_the_sheets_of_an_xls_count_together():
    book = xlwt.Workbook()
    for name in "ab":
        book.add_sheet(name).write(65_535, 255, 1)
    book.save(content := io.BytesIO())
    assert "more than the limit of 20,000,000 cells" in outcome(content.getvalue())


def test_an_xls_that_is_cut_short_is_refused():
    assert "damaged" in outcome(xls(votes_with(3)[0])[:2000])
