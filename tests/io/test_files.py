"""Matrices, data and problem files, as people save them."""

import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import norta_bench as nb
from norta_bench.io import size
from norta_bench.io.data import read_columns
from norta_bench.io.distributions import parse_distribution
from norta_bench.io.matrix import read_correlation
from norta_bench.io.problem import read_problem
from norta_bench.io.sheet import FileOptions
from norta_bench.io.workbooks import reader
from norta_bench.models.base import variables_of

NAMES = ["claims", "coût", "delay"]
MATRIX = [[1, 0.25, -0.125], [0.25, 1, 0.5], [-0.125, 0.5, 1]]
CLEAN = ",claims,coût,delay\nclaims,1,0.25,-0.125\ncoût,0.25,1,0.5\ndelay,-0.125,0.5,1\n"
DATA = "claims,coût\n0,1.5\n2,-0.25\n1,1200.75\n"
COLUMNS = {"claims": [0, 2, 1], "coût": [1.5, -0.25, 1200.75]}

# Ways of saving that apply to any table.
SAVED = {
    "clean": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.replace("-", "\u2013").encode("cp1252"),
    "decomposed accents": lambda text: text.replace("û", "u\u0302").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "declared separator": lambda text: ("sep=|\n" + text.replace(",", "|")).encode(),
    "title": lambda text: f"Fleet study 2024\n{text}".encode(),
    "title with commas": lambda text: f"Fleet study, north, by month\nYear,2024\n\n{text}".encode(),
    "padded title": lambda text: f"Fleet study,,,\n,,,\n{text},,,\n".encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "stray spaces": lambda text: text.replace(",", " ,\u00a0").replace("\n", " \n").encode(),
    "typographic minus": lambda text: text.replace("-", "\u2212").encode(),
    "old Mac lines": lambda text: text.replace("\n", "\r").encode(),
    "quoted": lambda text: "\n".join(
        '"' + line.replace(",", '","').replace(".", ",") + '"' for line in text.split()
    ).encode(),
    "letter case": lambda text: text.upper().encode(),
}


def saved(tmp_path, content, name="table.csv"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / name


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_clean_result(tmp_path, way):
    assert_array_equal(read_correlation(saved(tmp_path, SAVED[way](CLEAN)), NAMES, FileOptions()), MATRIX)
    read = read_columns(saved(tmp_path, SAVED[way](DATA)), list(COLUMNS), FileOptions())
    assert {name: column.tolist() for name, column in read.items()} == COLUMNS


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("way", SAVED)
def test_data_needs_no_expected_names(tmp_path, way):
    read = read_columns(saved(tmp_path, SAVED[way](DATA)), [], FileOptions())
    assert {name.lower(): column.tolist() for name, column in read.items()} == COLUMNS


@pytest.mark.parametrize(
    "text",
    [
        "1,0.25,-0.125\n0.25,1,0.5\n-0.125,0.5,1",
        "Correlations\n1,0.25,-0.125\n0.25,1,0.5\n-0.125,0.5,1\n\nSource: a survey",
        "1\n0.25,1\n-0.125,0.5,1",
        "1\n0,25;1\n-0,125;0,5;1",
        "1,0.25,-0.125\n,1,0.5\n,,1",
        "1,0.25,-0.125\n1,0.5\n1",
        "1.00  0.25 -0.125\n.25  1  5e-1\n  -.125 0.5 1",
        "100%,25%,-12.5%\n25%,100%,50%\n-12.5%,50%,100%",
        "1,000;0,250;-0,125\n0,250;1,000;0,500\n-0,125;0,500;1,000",
        "delay,claims,coût\n1,-0.125,0.5\n-0.125,1,0.25\n0.5,0.25,1",
        "delay,1,-0.125,0.5\nclaims,-0.125,1,0.25\ncoût,0.5,0.25,1",
        "variable,Delay,claims,coût\ncoût,0.5,0.25,1\nCLAIMS,-0.125,1,0.25\ndelay,1,-0.125,0.5",
        "claims,coût,delay\nclaims,1,0.25,-0.125\ncoût,0.25,1,0.5\ndelay,-0.125,0.5,1",
        ",claims,coût,delay\nclaims,,,\ncoût,0.25,,\ndelay,-0.125,0.5,",
        ",claims,coût,delay\nclaims,-,0.25,-0.125\ncoût,,-,0.5\ndelay,,,-",
        ",claims,coût,delay,remarks\nclaims,1,0.25,-0.125,of 2024\ncoût,0.25,1,0.5,\ndelay,-0.125,0.5,1,a guess",
        ",claims,coût,delay\nclaims,1,,,checked\ncoût,0.25,1\ndelay,-0.125,0.5,1,a guess",
        "delay,claims,coût,variable\n-0.125,1,0.25,claims\n0.5,0.25,1,coût\n1,-0.125,0.5,delay",
        "1,-0.125,0.5,delay\n-0.125,1,0.25,claims\n0.5,0.25,1,coût",
        ",0.25,(0.125),claims\n,,0.5,coût\n,,,delay",
        "1;0,25;(0,125)\n0,25;1;0,5\n(12,5%);0,5;1",
        ",coût,delay\nclaims,0.25,-0.125\ncoût,1,0.5",
        ",,claims,coût,delay\n,claims,1\n,coût,0.25,1\n,delay,-0.125,0.5,1",
    ],
)
def test_layouts_of_a_matrix(tmp_path, text):
    assert_array_equal(read_correlation(saved(tmp_path, text), NAMES, FileOptions()), MATRIX)


def test_expected_names_settle_the_code_page(tmp_path):
    path = saved(tmp_path, "цена;спрос\n1;0,5\n0,5;1".encode("cp1251"))
    assert read_correlation(path, ["спрос", "цена"], FileOptions())[0, 1] == 0.5
    with pytest.warns(nb.NortaWarning, match="read as Windows-1251"):
        assert list(read_columns(path, [], FileOptions())) == ["цена", "спрос"]
    assert list(read_columns(path, [], FileOptions(encoding="cp1251"))) == ["цена", "спрос"]


def test_workbooks(tmp_path):
    rows = [
        ["Title"],
        [],
        [None, None, *NAMES],
        *([None, name, *row] for name, row in zip(NAMES, MATRIX, strict=True)),
    ]
    rows[-1][2] = " \u22120,125"  # a number kept as text
    assert_array_equal(
        read_correlation(workbook(tmp_path, notes=[["Read me"]], corr=rows), NAMES, FileOptions()), MATRIX
    )
    two = workbook(tmp_path, corr=rows, data=[["a", "b"], [1, 2], [3, None]])
    with pytest.raises(ValueError, match=r"several sheets \(corr, data\)"):
        read_columns(two, [], FileOptions())
    assert_array_equal(read_columns(two, ["b"], FileOptions(sheet="Data"))["b"], [2, np.nan])
    with pytest.raises(ValueError, match=r"cell B3.*'=B2\*2'"):
        read_columns(workbook(tmp_path, data=[["a", "b"], [1, 2], [3, "=B2*2"]]), [], FileOptions())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("claims,1,0.25", "claims,1,0.35"), "cell C2.*0.35 differs from 0.25 in cell B3"),
        (CLEAN.replace("0.5,1", "O.5,1"), "cell C4.*'O.5' is not a finite number"),
        (CLEAN.replace("0.5,1", "0.5\u00b2,1"), "cell C4.*not a finite number"),
        (CLEAN.replace("0.5", ""), "cell C4.*no correlation for 'coût' and 'delay'"),
        (CLEAN.replace("0.5", "50"), "cell D3.*outside -1 to 1"),
        (CLEAN.replace("0.5,1", "0.5,0.9"), "cell D4.*diagonal"),
        (CLEAN.replace("\ndelay", "\ndelai"), "cell A4.*did you mean 'delay'"),
        (CLEAN.replace("coût,delay", "coût,delai"), "cell D1.*did you mean 'delay'"),
        (CLEAN.replace("\ndelay", "\nclaims"), "cell A4.*second row"),
        (CLEAN.replace("0.5,1", "0,5,1"), "cell E4.*more columns"),
        ("1;0,25;0.1\n0,25;1;0,5\n0.1;0,5;1", "cell C1.*decimal mark"),
        ("1,0.25\n0.25,1", "2 rows of numbers.*3 marginals"),
        ("", "holds no numbers"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_a_bad_matrix_names_the_cause_and_the_cell(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read_correlation(saved(tmp_path, text), NAMES, FileOptions())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x\n1,5\n2,25\n", [1.5, 2.25]),
        ("Title\nx\n1\n2\n", [1, 2]),
        (",x,y\n0,5,1\n1,6,2\n", [5, 6]),
        ("id,x,y\nA7,,1\nB8,NA,2\nC9,3\n", [np.nan, np.nan, 3]),
        ("x;y\n1.234,5;1\n1 000;2\n", [1234.5, 1000]),
        ("x;y\n1.234;1,5\n2.500;2\n", [1234, 2500]),
        ('x,y\n"1,234.5",1\n2,2\n', [1234.5, 2]),
        ("x,2020\n1,5\n2,6\n", [1, 2]),
    ],
)
def test_layouts_of_data(tmp_path, text, expected):
    assert_array_equal(read_columns(saved(tmp_path, text), ["x"], FileOptions())["x"], expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x;y\n1,234;1\n2,500;2\n", "cell A2.*may mean 1234 or 1.234"),
        ("x,y\n1,2\n3,4,5\n", "cell C3.*no name"),
        ("x,y\n1,2\n3,four\n", "cell B3.*not a finite number"),
        ("x,y\n1,2\n3,inf\n", "cell B3.*not a finite number"),
        ("x,y\n1,2\nkg,m\n3,4\n", "cell A3"),
        ("x,note\n1,fine\n", "cell B2.*'fine' is not a finite number"),
        ("x,x\n1,2\n", "second column"),
        ("1,2\n3,4\n", "no header row"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "cell C2.*only 2 names.*decimal commas"),
    ],
)
def test_bad_data_names_the_cause_and_the_cell(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read_columns(saved(tmp_path, text), [], FileOptions())


def test_the_decimal_option_settles_a_doubt(tmp_path):
    assert read_columns(saved(tmp_path, "x;y\n1,234;1\n"), [], FileOptions(decimal=","))["x"] == [1.234]


def test_size_limits(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(size.MOST_BYTES + 1)
    with pytest.raises(ValueError, match="the limit is 512 MB"):
        read_columns(tmp_path / "huge.csv", [], FileOptions())
    monkeypatch.setattr(size, "MOST_CELLS", 10)
    for path in (saved(tmp_path, "x,y\n" + "1,2\n" * 20), workbook(tmp_path, data=[[1, 2]] * 20)):
        with pytest.raises(ValueError, match="too large"):
            read_columns(path, [], FileOptions())
    monkeypatch.setattr(reader, "MOST_BYTES", 10**5)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 10**6)
    with pytest.raises(MemoryError, match="unpacks"):
        read_columns(tmp_path / "packed.xlsx", [], FileOptions())
    many = "correlation = 0\n[marginals]\n" + "".join(f'x{k} = "norm"\n' for k in range(20_001))
    with pytest.raises(ValueError, match="the limit is 20,000"):
        read_problem(saved(tmp_path, many))


def test_every_form_of_marginal(tmp_path):
    saved(tmp_path, "id;Age\na;30\nb;\nc;30\nd;60\n", "people.csv")
    text = """
        correlation = [[1], [0.1, 1], [0, 0, 1], [0, 0, 0.2, 1]]
        [marginals]
        call = "gamma(a=2, scale=3/2, loc=\u22121)"
        table = { values = [2.5, 1], probabilities = [0.25, 0.75] }
        rare = { distribution = "expon(scale=10)", zero_inflation = 0.9 }
        age = { file = "people.csv" }
    """
    with pytest.warns(nb.NortaWarning, match="1 of 4 values are missing"):
        problem = read_problem(saved(tmp_path, text.encode("utf-16"), "problem.toml"))
    model = nb.fit(problem.marginals, problem.target)
    assert [marginal.mean for marginal in variables_of(model).marginals] == pytest.approx([2, 1.375, 1, 40])
    assert problem.target[2, 3] == 0.2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("poison(1)", "did you mean 'poisson'"),
        ("normal(0, 1)", "did you mean 'norm'"),
        ("gamma(2, scal=3)", "did you mean 'scale'"),
        ("gamma(scale=3)", "lacks 'a'"),
        ("gamma(2, a=3)", "twice"),
        ("poisson(1, 2, 3)", "too many"),
        ("poisson(0,8)", "decimal comma"),
        ("gamma(1/0)", "not a number"),
        ("gamma(2**3)", "not a number"),
        ("gamma(len('ab'))", "not a number"),
        ("norm().mean()", "not a distribution"),
        ("describe(1)", "unknown distribution"),
        ("gamma(2", "not a distribution"),
    ],
)
def test_a_bad_distribution(text, message):
    with pytest.raises(ValueError, match=message):
        parse_distribution(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('corelation = 0.1\n[marginals]\na = "norm"', "did you mean 'correlation'"),
        ('[marginals]\na = "norm"\ncorrelation = 0.1', "must stand above"),
        ('correlation = 0\n[marginals]\na = "norm"\nmeasure = "kendall"', "belongs above"),
        ('correlation = true\n[marginals]\na = "norm"', "must be a number"),
        ("correlation = 0.1", r"\[marginals\] table"),
        ('correlation = 0\nmeasure = "rank"\n[marginals]\na = "norm"', "unknown measure"),
        (
            "correlation = 0\n[marginals]\na = {values = [1, 2], probabilities = [0.5, 0.4]}",
            "'a'.*sum to 0.9",
        ),
        ("correlation = 0\n[marginals]\na = {values = [1, 2], probabilites = [0.5, 0.5]}", "did you mean"),
        ('correlation = 0\n[marginals]\na = {distribution = "norm", zero_inflation = 30}', "'a'.*below 1"),
        ('correlation = 0\n[marginals]\na = {distribution = "norm", values = [1]}', "needs one of"),
        ("correlation = 0,5", "not valid TOML.*line 1"),
    ],
)
def test_a_bad_problem_file(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"problem.toml.*{message}"):
        read_problem(saved(tmp_path, text, "problem.toml"))


@pytest.mark.slow
def test_a_damaged_workbook_gives_the_same_data_or_one_line(tmp_path):
    pd.DataFrame({"a": [1, 2, 3], "b": [2.5, 1, 4]}).to_excel(path := tmp_path / "data.xlsx", index=False)
    whole = path.read_bytes()
    copies = [
        whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :] for at in range(4, len(whole), 11)
    ]
    with zipfile.ZipFile(path) as old:  # and with right checksums, but a part cut short
        for cut in old.namelist():
            with zipfile.ZipFile(buffer := io.BytesIO(), "w") as new:
                for name in old.namelist():
                    new.writestr(name, old.read(name)[: 200 if name == cut else None])
            copies.append(buffer.getvalue())
    for copy in copies:
        path.write_bytes(copy)
        try:
            assert list(read_columns(path, [], FileOptions())["b"]) == [2.5, 1, 4]
        except (ValueError, MemoryError) as error:
            assert re.fullmatch(r".*data.xlsx .*", str(error))


def test_whole_numbers_that_doubles_would_round_are_named(tmp_path):
    (tmp_path / "data.csv").write_text("a,b\n1,9007199254740992\n2,9007199254740993\n")
    with pytest.raises(ValueError, match=r"'b'.*beyond 2\^53"):
        read_columns(tmp_path / "data.csv", [], FileOptions())
    (tmp_path / "p.toml").write_text(
        "correlation = 0\n[marginals]\na = {values = [1, 9007199254740993], probabilities = [0.5, 0.5]}"
    )
    with pytest.raises(ValueError, match=r"'a'.*beyond 2\^53"):
        read_problem(tmp_path / "p.toml")


def test_a_workbooks_booleans_serve_as_a_marginal(tmp_path):
    assert_array_equal(
        read_columns(workbook(tmp_path, data=[["a"], [True], [False]]), ["a"], FileOptions())["a"], [1, 0]
    )
