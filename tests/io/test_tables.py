"""Data files as people really have them."""

import datetime as dt
import re
import zipfile

import click
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlsxwriter
from numpy.testing import assert_allclose, assert_array_equal
from openpyxl.worksheet.formula import ArrayFormula
from pyarrow import feather

import norta_bench as nb
from norta_bench.io import data as data_module
from norta_bench.io.data import read_data
from norta_bench.io.matrix import read_correlation
from norta_bench.io.sheet import FileOptions

quietly = pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")


@pytest.fixture
def read(tmp_path):
    def from_file(content, *wanted, **options):
        if isinstance(content, str):
            (tmp_path / "t.csv").write_text(content, encoding="utf-8")
        table = read_data(
            tmp_path / "t.csv" if isinstance(content, str) else content, FileOptions(**options), wanted
        )
        columns = dict(zip(table.names, table.columns, strict=True))
        return {name: [None if pd.isna(one) else one for one in column] for name, column in columns.items()}

    return from_file


AB = {"a": [1, 2, 4], "b": [2, 1, 5]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a b\n1 2\n2 1\n4 5\n", AB),
        ("Made by my script\n a   b\n 1   2\n 2   1\n 4   5\n", AB),
        ("# a b\n1.0e+00 2\n2 1\n4 5\n", AB),
        ("# run 7 of the model\n# a b\n1 2\n2 1\n4 5\n", AB),
        ("# a,b\n1,2\n2,1\n4,5\n", AB),
        ("# by hand, in May\na,b\n1,2\n2,1\n4,5\n", AB),
        ("a\tb\nr1\t1\t2\nr2\t2\t1\nr3\t4\t5\n", AB),
        ("a\tb\n1\t1\t2\n2\t2\t1\n3\t4\t5\n", AB),
        ('"a" "b"\n"1" 1 2\n"7" 2 1\n"9" 4 5\n', AB),
        ('"a","b"\n"1",1,2\n"2",2,1\n"3",4,5\n', AB),
        ("a, b, c\n1, 2,\n2, 1, 3,\n4, 5, 3,\n", AB | {"c": [None, 3, 3]}),
        ("#,b\n1,2\n2,1\n", {"#": [1, 2], "b": [2, 1]}),
        ("# of cars,b\n1,2\n2,1\n", {"# of cars": [1, 2], "b": [2, 1]}),
        (
            "country,1990,2000\nA,1.5,2\nB,2.5,1\n",
            {"country": ["A", "B"], "1990": [1.5, 2.5], "2000": [2, 1]},
        ),
        (
            "Births, by land, by year\n\nland,1990,2000\nA,1,2\nB,2,1\n",
            {"land": ["A", "B"], "1990": [1, 2], "2000": [2, 1]},
        ),
        ("1990,2000\n1.5,2\n2.5,1\n", {"1990": [1.5, 2.5], "2000": [2, 1]}),
        (",0,1\n0,3,2\n1,5,1\n", {"0": [3, 5], "1": [2, 1]}),
        ('"400","2.5"\n3,2\n5,1\n', {"400": [3, 5], "2.5": [2, 1]}),
        ("sex,town\nf,New York\nm,Oslo\n", {"sex": ["f", "m"], "town": ["New York", "Oslo"]}),
        ("home town\nNew York\nSan Jose\n", {"home town": ["New York", "San Jose"]}),
        ('n,note\n1,"a; b\nc"\n2, "d, e"\n', {"n": [1, 2], "note": ["a; b\nc", "d, e"]}),
        ("n,pain\n1,none\n2,NA\n3,mild\n", {"n": [1, 2, 3], "pain": ["none", None, "mild"]}),
        ("n,ok\n1,TRUE\n2,false\n3,\n", {"n": [1, 2, 3], "ok": [True, False, None]}),
        ('n,net\n1,"$1,200.50"\n2,(3.5)\n3,-$2\n4,?\n', {"n": [1, 2, 3, 4], "net": [1200.5, -3.5, -2, None]}),
        ("n,t\n1,9007199254740993\n2,\n", {"n": [1, 2], "t": [2**53 + 1, None]}),
        ("n,t\n" + "1,2\n" * 200 + "1,9007199254740993\n", {"n": [1] * 201, "t": [2] * 200 + [2**53 + 1]}),
        *(
            (
                f"n,t\n1,{gap}\n" + "1,2\n" * 200 + "1,9007199254740993\n",
                {"n": [1] * 202, "t": [None] + [2] * 200 + [2**53 + 1]},
            )
            for gap in ("", "NA")
        ),
        ("n;x\n" + "1;2\n" * 200 + "1;2,5\n", {"n": [1] * 201, "x": [2] * 200 + [2.5]}),
        ("kids,n\n" + "0,1\n1,1\n3+,1\n" * 5, {"kids": ["0", "1", "3+"] * 5, "n": [1] * 15}),
        ("x,rating\n1,good\n2,average\n", {"x": [1, 2], "rating": ["good", "average"]}),
    ],
)
def test_layouts(read, text, expected):
    assert read(text) == expected


def test_spaces_that_may_part_thousands_are_told_of(read):
    text = "age sbp\n45 120\n52 135\n38 118\n61 150\n"
    with pytest.warns(nb.NortaWarning, match="columns with spaces.*'45 120' is one number.*--separator none"):
        assert read(text) == {"age": [45, 52, 38, 61], "sbp": [120, 135, 118, 150]}
    assert read(text, separator="none") == {"age sbp": [45120, 52135, 38118, 61150]}
    assert read(text, separator="space")["age"] == [45, 52, 38, 61]


def test_a_column_of_savetxt(read, tmp_path):
    x = np.random.default_rng(0).normal(size=(9, 3))
    np.savetxt(tmp_path / "x.txt", x, header="a b c")
    assert read(tmp_path / "x.txt", "a") == {"a": x[:, 0].tolist()}


@pytest.mark.parametrize("tail", ["Total,7,8\n", "\nSource: a survey\n", "Source: a survey,,\n", "```\n"])
def test_totals_and_notes_are_left_out_aloud(read, tail):
    with pytest.warns(nb.NortaWarning, match="totals or notes"):
        assert read(f"k,a,b\nx,1,2\ny,2,1\nx,4,5\n{tail}", "a", "b") == AB


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        (
            "a,b;c\nx,y;z\nu,v;w\n",
            "--separator semicolon or --separator comma",
            {"separator": ";"},
            {"c": ["z", "w"]},
        ),
        ("5.1,3,setosa\n4.9,3,setosa\n", "--header 0", {"header": 0}, {"x1": [5.1, 4.9]}),
        ("A,1990,2000\nB,1985,2003\n", "--header 0", {"header": 1}, {"1990": [1985]}),
        ("f,yes\nm,no\nf,no\n", "name or a value.*--header", {"header": 0}, {"x1": ["f", "m", "f"]}),
        ("x,y\n1,5,2\n3,5,4\n", "decimal commas.*index.*--decimal", {"decimal": "."}, {"y": [2, 4]}),
        (
            "d,n\n01/02/2024,1\n",
            "01 February 2024 or 02 January 2024.*--dates",
            {"dates": "mdy"},
            {"d": [dt.datetime(2024, 1, 2)]},
        ),
    ],
)
def test_two_readings_are_both_named_with_the_flag_that_decides(read, text, message, options, expected):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert expected.items() <= read(text, **options).items()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a b c\n1 2 3\n4 5\n6 7 8\n", "cell C3.*which is missing"),
        ('a,b\n1,x\n2,"y\n3,z\n', "quote that is never closed"),
        ("a,b\n" + "1,2\n" * 40_000 + "\n1,2O\n", "cell B40003.*'2O'"),
        ("a,b\n" + "1,2\n" * 200 + "1,-inf\n", "cell B202.*not a finite"),
        ("d,n\n2024-02-28,1\n2024-02-30,2\n", "cell A3.*no date"),
        ("d,n\n2024-02-28,1\nsoon,2\n2024-02-01,3\n", "cell A3.*no date"),
        ("d,n\n13/02/2024,1\n02/13/2024,2\n", "cell A3.*no date"),
        ("d,n\n2024-02-28 10:00Z,1\n2024-02-28 10:00,2\n", "cell A3.*no date"),
        ("", "is empty"),
    ],
    ids=range(9),
)
def test_faults_are_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%m/%d/%y", "%d-%b-%Y", "%b-%d-%Y", "%B %d, %Y", "%d%b%Y"),
        *("%Y-%m-%dT%H:%M:%S", "%m/%d/%Y %I:%M %p", "%d/%m/%Y %H:%M:%S"),
    ],
)
def test_spellings_of_dates(read, form):
    times = [dt.datetime(2024, 5, 2, 15, 30), dt.datetime(1999, 12, 31)]
    texts = [one.strftime(form) for one in times]
    expected = [dt.datetime.strptime(text, form) for text in texts]
    assert read("n;when\n" + "".join(f"1;{text}\n" for text in texts))["when"] == expected


def test_other_times(read):
    table = read("q,clock,zoned\n1974Q1,9:05,2024-01-01T10:00+02:00\n1975 Q4,23:59:30,2024-07-01T10:00Z\n")
    assert table["q"] == [pd.Period("1974Q1"), pd.Period("1975Q4")]
    assert table["clock"] == [dt.time(9, 5), dt.time(23, 59, 30)]
    assert table["zoned"] == [pd.Timestamp("2024-01-01 08:00Z"), pd.Timestamp("2024-07-01 10:00Z")]


def test_formulas_without_results_are_named(read, tmp_path):
    def written(*result):
        with xlsxwriter.Workbook(path := tmp_path / "m.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["a", "b"])
            sheet.write_row(1, 0, [1])
            sheet.write_formula(2, 0, "=3/5", None, *result)
            sheet.write(2, 1, 1)
        return path

    with pytest.raises(ValueError, match="cell A3.*'=3/5' was never calculated"):
        read_correlation(written(), ["a", "b"], FileOptions())
    assert read_correlation(written(0.6), ["a", "b"], FileOptions())[0, 1] == 0.6
    book = openpyxl.Workbook()
    for row in (["a", "b", "c"], [1], [2]):
        book.active.append(row)
    book.active["B2"] = ArrayFormula("B2:C3", "=A2:A3*{1,2}")
    book.save(tmp_path / "array.xlsx")
    with pytest.raises(ValueError, match="cell C2.*never calculated"):
        read(tmp_path / "array.xlsx", "a", "c")


def test_merged_cells_and_formulas_with_blank_or_zero_results(read, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Survey"], ["town", "a", "b"], ["Oslo", 1, "=1"], [None, None, "=2"], ["Rome", 7]):
        book.active.append(row)
    for cells in ("A1:C1", "A3:A4", "B3:B4", "B5:C5"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "first.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "first.xlsx") as old,
        zipfile.ZipFile(tmp_path / "as-excel.xlsx", "w") as new,
    ):
        for name in old.namelist():
            part = re.sub(
                rb'r="C3"><f>1</f><v ?(/>|></v>)', b'r="C3" t="str"><f>""</f><v></v>', old.read(name)
            )
            part = re.sub(rb"<f>2</f><v ?(/>|></v>)", b"<f>0</f><v>0</v>", part)
            new.writestr(name, part.replace(b' fullCalcOnLoad="1"', b""))
    assert read(tmp_path / "as-excel.xlsx") == {
        "town": ["Oslo", "Oslo", "Rome"],
        "a": [1, 1, 7],
        "b": [None, 0, 7],
    }


def random_table(rng):
    rows = int(rng.choice([8, 60, 3000]))
    makers = {
        "size": lambda: rng.normal(0, 10.0 ** rng.integers(-3, 6), rows).round(7),
        "count": lambda: rng.poisson(3, rows) - 1,
        "gaps": lambda: np.where(np.arange(rows) % 5 == 3, np.nan, rng.integers(99, size=rows) + 0.25),
        "flag": lambda: rng.random(rows) < 0.4,
        "kind": lambda: rng.choice(["low", "New York", "a, b; c", 'the "best"', "coût"], rows),
        "day": lambda: np.datetime64("2020-01-01") + rng.integers(2000, size=rows),
        "moment": lambda: np.datetime64("2020-01-01T00:00:01") + 2 * rng.integers(10**8, size=rows),
        "large": lambda: 2**62 + rng.integers(1000, size=rows),
        "constant": lambda: np.full(rows, 7),
    }
    return pd.DataFrame(
        {str(name): makers[name]() for name in rng.permutation(list(makers))[: rng.integers(2, 10)]}
    )


def titled(frame, path):
    path.write_text("Fleet study, 2024\n\n" + frame.to_csv(index=False), encoding="utf-8")


LAYOUTS = {
    "commas": lambda frame, path: frame.to_csv(path, index=False),
    "index": lambda frame, path: frame.to_csv(path, encoding="utf-8-sig", lineterminator="\r\n"),
    "tabs": lambda frame, path: frame.to_csv(path, sep="\t", index=False, encoding="utf-16"),
    "semicolons": lambda frame, path: frame.to_csv(path, sep=";", decimal=",", index=False),
    "bars": lambda frame, path: frame.to_csv(path, sep="|", index=False, quoting=1),
    "spaces": lambda frame, path: frame.to_csv(path, sep=" ", index=False, na_rep="NA"),
    "R": lambda frame, path: frame.rename("r{}".format).to_csv(
        path, sep="\t", index_label=False, na_rep="NA"
    ),
    "title": titled,
    "workbook": lambda frame, path: frame.astype({"large": str} if "large" in frame else {}).to_excel(
        path, index=False
    ),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "arrow": lambda frame, path: feather.write_feather(pa.table(frame).replace_schema_metadata(), path),
}


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_random_mixed_tables_come_back(read, tmp_path, layout, monkeypatch):
    rng = np.random.default_rng(list(LAYOUTS).index(layout))
    for _ in range(12):
        frame = random_table(rng).head(60 if layout == "workbook" else None)
        LAYOUTS[layout](frame, path := tmp_path / ("t.xlsx" if layout == "workbook" else "t.dat"))
        expected = {name: [None if pd.isna(one) else one for one in column] for name, column in frame.items()}
        assert list(read(path).items()) == list(expected.items())
        with monkeypatch.context() as patch:  # the parser of irregular files must agree
            patch.setattr(data_module, "from_arrow", lambda *_: None)
            assert read(path) == expected


def test_a_clean_file_is_parsed_by_arrow(read, monkeypatch):
    monkeypatch.delattr(data_module, "from_rows")
    assert read("Title\nx;kind\n" + "1,5;a\n;b\n" * 20_000 + ";\n;\n") == {
        "x": [1.5, None] * 20_000,
        "kind": ["a", "b"] * 20_000,
    }


@pytest.fixture
def people(tmp_path):
    rng = np.random.default_rng(0)
    wealth = rng.normal(size=400)
    frame = pd.DataFrame(
        {
            "name": [f"person {k}" for k in range(400)],
            "income": np.exp(wealth).round(3),
            "class": np.array(["=low", "mid, or so", "high"])[
                np.digitize(wealth + rng.normal(size=400), [-1, 1])
            ],
            "owner": np.where(wealth + rng.normal(size=400) > 0, "TRUE", "FALSE"),
            "born": (pd.Timestamp("1970") - pd.to_timedelta((900 * wealth).round(), "D")).strftime(
                "%d.%m.%Y"
            ),
            "zip": rng.choice(["02134", "10001"], 400),
            "serial": 2**60 + rng.integers(10**6, size=400),
            "land": "NO",
            "secret": rng.random(400),
            "remarks": ["check"] * 9 + [""] * 391,
        }
    )
    frame.to_csv(tmp_path / "people.csv", index=False)
    return frame.drop(columns=["name", "secret", "remarks"]).astype(str)


@pytest.mark.slow
def test_like_says_what_it_read_and_writes_the_same_kinds(cli, people, tmp_path):
    done = cli(
        "sample", "--like", "people.csv", "--exclude", "Secret", "-n", 20_000, "-o", "x.csv", "--seed", 0
    )
    (line,) = (line for line in done.stderr.splitlines() if "'name'" in line)
    assert re.match(r"Read 400 rows and 7 columns .*left out 'Secret'.*'name'.*'remarks'", line)
    assert re.search("=low < mid, or so < high|high < mid, or so < =low", done.stderr)
    sample = pd.read_csv(tmp_path / "x.csv", dtype=str)
    assert list(sample) == list(people)
    for name, column in people.replace("=low", "'=low").items():
        assert set(sample[name]) == set(column) or set(sample[name].astype(float)) == set(
            column.astype(float)
        )
    assert_allclose((sample["owner"] == "TRUE").mean(), (people["owner"] == "TRUE").mean(), atol=0.015)


@pytest.mark.slow
@quietly
def test_types_survive_a_saved_model_and_parquet_and_our_own_files_are_read(invoke, people, read, tmp_path):
    invoke("fit", "--like", "people.csv", "--save", "m.norta", "--plot", "m.png")
    for kind in ("parquet", "tsv"):
        invoke("sample", "m.norta", "-n", 500, "-o", f"x.{kind}", "--seed", 1)
    frame = nb.load("m.norta").sample(500, rng=1)
    assert "".join(frame[name].dtype.kind for name in people) == "fObMiiO"
    assert read(tmp_path / "x.parquet") == read(tmp_path / "x.tsv") == frame.to_dict("list")
    with pytest.raises(ValueError, match="NPY.*cannot hold the column 'class'"):
        invoke("sample", "m.norta", "-n", 5, "-o", "x.npy")
    invoke("sample", "--like", "x.parquet", "--columns", "serial,owner", "-n", 50, "-o", "x.npy")
    assert set(np.load("x.npy")[:, 0]) <= set(frame["serial"])
    with pytest.raises(click.UsageError, match="only with --like"):
        invoke("fit", "m.norta", "--exclude", "a")


def test_names_that_are_numbers_survive_our_own_files(invoke, read, tmp_path):
    nb.fit({"7": [1, 2, 3], "1990": [1990, 1995, 2000]}, 0.3).save("m.norta")
    invoke("sample", "m.norta", "-n", 50, "-o", "x.csv", "--seed", 0)
    assert_array_equal(
        pd.DataFrame(read(tmp_path / "x.csv"))[["7", "1990"]], nb.load("m.norta").sample(50, rng=0)
    )


@pytest.mark.parametrize(("rows", "first"), [("1 2\n3 4\n", [1, 3]), ("x 2\ny 4\n", ["x", "y"])])
def test_a_closing_comment_as_wide_as_the_table_is_left_out(read, rows, first):
    with pytest.warns(nb.NortaWarning, match="from row 4 on"):
        assert read(f"a b\n{rows}# done\n") == {"a": first, "b": [2, 4]}
