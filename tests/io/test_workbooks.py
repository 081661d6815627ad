"""The three kinds of workbook, and what their plain values leave out."""

import datetime as dt
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from norta_bench.io.data import Choice, read_chosen, read_data
from norta_bench.io.sheet import FileOptions

NAMESPACES = (
    'xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0" '
    'xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0" '
    'xmlns:text="urn:oasis:names:tc:opendocument:xmlns:text:1.0" '
    'xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
)
ROWS = [
    ["size", "count", "town", "day", "paid"],
    [1.5, 3, "Oslo", dt.date(2024, 2, 29), True],
    [None, -4, "\u00c5re", dt.date(1999, 12, 31), False],
    [2e-9, 0, "Oslo", dt.date(2025, 1, 1), True],
]


def read(path, **options):
    table = read_data(path, FileOptions(**options))
    columns = zip(table.names, table.columns, strict=True)
    return {name: [None if pd.isna(one) else one for one in column] for name, column in columns}


def ods_cell(shown="", kind=None, value=None, more=""):
    value_name = "value" if kind == "float" else f"{kind}-value"
    attributes = f'office:value-type="{kind}" office:{value_name}="{value}"' if kind else ""
    text = f"<text:p>{shown}</text:p>" if shown != "" else ""
    return f"<table:table-cell {attributes} {more}>{text}</table:table-cell>"


def as_ods_cell(value):
    if isinstance(value, str):
        return value if value.startswith("<") else ods_cell(value, "string", value)
    if isinstance(value, bool):
        return ods_cell(value, "boolean", str(value).lower())
    if value is None:
        return ods_cell()
    return ods_cell(value, "date" if isinstance(value, dt.date) else "float", value)


def ods(folder, rows, last_repeats=1):
    repeats = [1] * (len(rows) - 1) + [last_repeats]
    body = "".join(
        f'<table:table-row table:number-rows-repeated="{count}">{"".join(map(as_ods_cell, row))}</table:table-row>'
        for row, count in zip(rows, repeats, strict=True)
    )
    with zipfile.ZipFile(folder / "book.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {NAMESPACES}><office:body><office:spreadsheet>"
            f'<table:table table:name="data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return folder / "book.ods"


def xls(folder, rows, merged=None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data", cell_overwrite_ok=True)
    if merged:
        sheet.merge(*merged)
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            style = xlwt.easyxf(num_format_str="YYYY-MM-DD" if isinstance(value, dt.date) else "General")
            sheet.write(r, c, value, style)
    book.save(folder / "book.xls")
    return folder / "book.xls"


def xlsx(folder, rows, edit=lambda part: part):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(folder / "plain.xlsx")
    with zipfile.ZipFile(folder / "plain.xlsx") as old, zipfile.ZipFile(folder / "book.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)) if "worksheets" in name else old.read(name))
    return folder / "book.xlsx"


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_a_workbook_gives_what_its_csv_gives(write, tmp_path):
    pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_csv(tmp_path / "same.csv", index=False)
    assert read(write(tmp_path, ROWS)) == read(tmp_path / "same.csv")
    assert read(write(tmp_path, [[], [], *([None, *row] for row in ROWS)])) == read(tmp_path / "same.csv")


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_markers_and_labels_apply_to_columns_of_numbers(write, tmp_path):
    path = write(tmp_path, [["a", "b"], [0.5, 1], [-999, 2], [2.5, 1]])
    assert read(path, na=("-999",))["a"] == [0.5, None, 2.5]
    labelled = read_chosen(path, FileOptions(), Choice(labels=["a", "b"]))
    assert [column.dtype for column in labelled.columns] == ["category"] * 2
    assert list(labelled.columns[1]) == ["1", "2", "1"]


def test_merged_cells_count_in_each_row(tmp_path):
    expected = {"town": ["Oslo", "Oslo", "Rome"], "a": [1, 2, 3]}
    rows = [["town", "a"], ["Oslo", 1], [None, 2], ["Rome", 3]]
    assert read(xls(tmp_path, rows, merged=(1, 2, 0, 0))) == expected
    rows[1][0] = ods_cell("Oslo", "string", "Oslo", 'table:number-rows-spanned="2"')
    rows[2][0] = "<table:covered-table-cell/>"
    assert read(ods(tmp_path, rows)) == expected


def without_references(part):
    return re.sub(rb'<(c|row) r="\w+"', rb"<\1", part)


def with_prefixes(part):
    return re.sub(rb"<(/?)(?=\w)", rb"<\1x:", part).replace(b"xmlns=", b"xmlns:x=")


@pytest.mark.parametrize("edit", [lambda part: part, without_references, with_prefixes])
@pytest.mark.parametrize(("cell", "message"), [("#DIV/0!", "'#DIV/0!'"), ("=A3*2", "never calculated")])
def test_an_xlsx_cell_without_a_value_is_no_gap(tmp_path, edit, cell, message):
    with pytest.raises(ValueError, match=f"cell B3.*{message}"):
        read(xlsx(tmp_path, [["a", "b"], [1, 0.5], [2, cell], [3, 1.5], [4, 2.5]], edit))


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (ods_cell("#DIV/0!", "string", "", 'calcext:value-type="error"'), "'#DIV/0!'"),
        (ods_cell(more='table:formula="of:=[.A3]*2"'), "never calculated"),
    ],
)
def test_an_ods_cell_without_a_value_is_no_gap(tmp_path, cell, message):
    with pytest.raises(ValueError, match=f"cell B3.*{message}"):
        read(ods(tmp_path, [["a", "b"], [1, 0.5], [2, cell], [3, 1.5], [4, 2.5]]))


def test_long_whole_numbers_keep_their_digits(tmp_path):
    long = [2**53 + 1, -(2**53) - 3]
    assert read(ods(tmp_path, [["id"], *zip(long)]))["id"] == long

    def lengthened(part):
        return part.replace(b">11<", b">%d<" % long[0]).replace(b">22<", b">%d<" % long[1])

    assert read(xlsx(tmp_path, [["id"], [11], [22]], lengthened))["id"] == long


def test_an_ods_files_codes_and_durations(tmp_path):
    rows = [
        ["code", "took"],
        [ods_cell("04009", "float", 4009), ods_cell("2:00", "time", "PT02H00M00S")],
        ["4009", ods_cell("49:30", "time", "PT49H30M00S")],
    ]
    table = read(ods(tmp_path, rows, last_repeats=2))
    assert table["code"] == ["04009", "4009", "4009"]
    assert table["took"] == [dt.timedelta(hours=hours) for hours in (2, 49.5, 49.5)]


def test_truths_that_an_ods_file_stores_as_formulas(tmp_path):
    true = ods_cell("TRUE", "float", 1, 'table:formula="of:=TRUE()"')
    false = ods_cell("FALSE", "float", 0, 'table:formula="of:=FALSE()"')
    (column,) = read_data(ods(tmp_path, [["paid"], [true], [false]]), FileOptions()).columns
    assert column.dtype == bool
    assert list(column) == [True, False]


def test_a_small_file_of_a_huge_sheet_is_refused(tmp_path):
    wide = ods_cell("007", "float", 7, 'table:number-columns-repeated="16000"')
    with pytest.raises(ValueError, match="too large"):
        read(ods(tmp_path, [["a"], [wide]], last_repeats=10**6))
    far = xlsx(tmp_path, [["a"], [1]], lambda part: part.replace(b"A2", b"XFD999999"))
    with pytest.raises(ValueError, match="too large"):
        read(far)


@pytest.mark.parametrize("write", [xls, ods])
def test_a_workbook_that_is_cut_short_gives_the_same_data_or_one_line(write, tmp_path):
    path = write(tmp_path, ROWS)
    expected = read(path)
    whole = path.read_bytes()
    for length in np.linspace(4, len(whole) - 1, 60, dtype=int):
        path.write_bytes(whole[:length])
        try:
            assert read(path) == expected
        except ValueError as error:
            assert re.fullmatch(rf".*{path.name} is not .* damaged.*", str(error))
