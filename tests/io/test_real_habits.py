"""What other programs, and people, put into files."""

import datetime as dt
import json

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from contract_inputs import listed
from pyarrow import parquet

import norta_bench as nb
from norta_bench.io.data import read_data
from norta_bench.io.sheet import FileOptions


@pytest.fixture
def read(tmp_path):
    def columns(content, **options):
        path = tmp_path / "t.csv"
        if isinstance(content, str | bytes):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_data(path if isinstance(content, str | bytes) else content, FileOptions(**options))
        return {
            name: listed(table.spellings.get(name, column)) if name == "code" else listed(column)
            for name, column in zip(table.names, table.columns, strict=True)
        }

    return columns


def test_a_late_code_keeps_its_zero(invoke, tmp_path):
    codes = [str(10_000 + k % 7) for k in range(9000)] + ["04009"] * 1000
    (tmp_path / "t.csv").write_text(
        "code,x\n" + "".join(f"{code},{k % 13}\n" for k, code in enumerate(codes))
    )
    invoke("sample", "--like", "t.csv", "-n", 500, "--seed", 0, "-o", "out.csv")
    assert set(pd.read_csv("out.csv", dtype=str)["code"]) == set(codes)


def test_codes_that_differ_only_in_their_zeros_stay_apart(read):
    assert read("a,x\n07,1\n007,2\n7,3\n")["a"] == ["07", "007", "7"]


def test_a_decimal_comma_far_down_settles_the_points_above_it(read):
    rows = ["1\t5%"] * 20_000 + ["1.234\t2,5%"]
    assert [column[-1] for column in read("\n".join(["a\tb", *rows])).values()] == [1234, 0.025]


def test_sparks_times_do_not_wrap_round(read, tmp_path):
    times = [dt.datetime(2020, 1, 1), dt.datetime(9999, 12, 31)]
    table = pa.table({"until": pa.array(times, pa.timestamp("us"))})
    parquet.write_table(
        table, tmp_path / "t.parquet", use_deprecated_int96_timestamps=True, store_schema=False
    )
    assert read(tmp_path / "t.parquet")["until"] == times
    assert read("until,x\n2020-01-01,1\n9999-12-31,2\n")["until"] == times


def test_parquet_from_pandas(read, tmp_path):
    columns = {"id": [None, 2**60 + 1, 2**60 + 2], "k": [3, 1, 2]}
    table = pd.DataFrame({"id": pd.Series(columns["id"], dtype=object), "k": columns["k"]})
    table.set_index("k", drop=False).to_parquet(tmp_path / "t.parquet")
    assert read(tmp_path / "t.parquet") == columns


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["06:05:00.000000000", "23:00:00.250000000"], [dt.time(6, 5), dt.time(23, 0, 0, 250_000)]),
        (["06:05:00.000000001", "00:00:01.000000000"], [pd.Timedelta("6h 5min 1ns"), pd.Timedelta("1s")]),
        (["2:00:00", "126:30:00", "-1:00:00"], [pd.Timedelta(hours=hours) for hours in (2, 126.5, -1)]),
        (["0 days 02:00:00", "5 days 06:30:00"], [pd.Timedelta(hours=hours) for hours in (2, 126.5)]),
        (["0.25-", "1.5", "$3-"], [-0.25, 1.5, -3]),
    ],
)
def test_spellings_of_values(read, cells, values):
    assert read("v,x\n" + "".join(f"{cell},1\n" for cell in cells))["v"] == values


def test_a_workbooks_durations_codes_and_labels(read, tmp_path):
    durations = [dt.timedelta(hours=2), dt.timedelta(hours=49, minutes=30)]
    book = openpyxl.Workbook()
    for row in (
        ["took", "code", "town"],
        [durations[0], 4009, "A\u030are"],
        [durations[1], 12345, "\u00c5re"],
    ):
        book.active.append(row)
    for cell in ("B2", "B3"):
        book.active[cell].number_format = "00000"
    book.save(tmp_path / "t.xlsx")
    assert read(tmp_path / "t.xlsx") == {
        "took": durations,
        "code": ["04009", "12345"],
        "town": ["\u00c5re"] * 2,
    }


def with_marker(marker, count):
    return "pay,age\n" + "".join(
        f"{marker if k % 6 == 1 and k < 6 * count else k + 0.5},{k % 7}\n" for k in range(60)
    )


def test_a_files_own_marker_is_named_with_its_flag(read):
    with pytest.raises(ValueError, match=r"cell A3.*--na '\*\*'.*--labels pay or --exclude pay"):
        read(with_marker("**", 2))
    with pytest.warns(
        nb.NortaWarning, match="'pay' is read as text, because of 10 cells 'withheld'.*--na withheld"
    ):
        read(with_marker("withheld", 10))


@pytest.mark.parametrize(("marker", "flag"), [("**", "**"), ("withheld", "Withheld"), ("-999.0", "-999")])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_the_flag_makes_gaps_of_a_marker(marker, flag, suffix, read, invoke, tmp_path):
    expected = read(with_marker("", 10))
    (tmp_path / "m.csv").write_text(with_marker(marker, 10))
    pd.read_csv(tmp_path / "m.csv").to_excel(tmp_path / "m.xlsx", index=False)
    assert read(tmp_path / f"m{suffix}", na=(flag,)) == expected
    with pytest.warns(nb.NortaWarning, match="10 of 60 rows have a missing value"):
        invoke("fit", "--like", f"m{suffix}", f"--na={flag}", "--na", "other")
    (tmp_path / "p.toml").write_text(
        f'correlation = 0\n[marginals]\npay = {{ file = "m{suffix}", na = ["{flag}"] }}\nx = "norm"'
    )
    with pytest.warns(nb.NortaWarning, match="10 of 60 values are missing"):
        assert json.loads(invoke("fit", "p.toml", "--json"))["names"] == ["pay", "x"]


def test_the_flag_serves_typed_files_too(read, tmp_path):
    pd.DataFrame({"n": [1, -999], "x": [-999.0, 0.5], "t": ["a", "**"]}).to_parquet(tmp_path / "t.parquet")
    assert read(tmp_path / "t.parquet", na=("-999", "**")) == {
        "n": [1, None],
        "x": [None, 0.5],
        "t": ["a", None],
    }


@pytest.mark.filterwarnings("ignore:categories without an order")
def test_a_column_may_be_read_as_labels(invoke, tmp_path):
    cylinders = ["4", "6", "8"] * 20 + ["rotary"]
    rows = (f"{kind},{k // 3 % 3 * 50 + k % 2},{k % 7}\n" for k, kind in enumerate(cylinders))
    (tmp_path / "t.csv").write_text("cylinders,plant,x\n" + "".join(rows))
    invoke(
        "sample",
        "--like",
        "t.csv",
        "--labels",
        "Cylinders,plant",
        "-n",
        900,
        "--seed",
        0,
        "-o",
        "out.parquet",
    )
    sample = pd.read_parquet("out.parquet")
    assert set(sample["cylinders"]) == set(cylinders)
    assert set(sample["plant"]) == {0, 1, 50, 51, 100, 101}
    with pytest.raises(ValueError, match="unknown column 'plants'"):
        invoke("fit", "--like", "t.csv", "--labels", "plants")


BODY = "1,2.5\n2,1.5\n4,5.5\n"
PLAIN = {"flow": [1, 2, 4], "power": [2.5, 1.5, 5.5]}


@pytest.mark.parametrize("units", ["l/s,kW", "mm,mm", "[-],(°C)", ",%", "litres,kilowatts"])
def test_a_row_of_units_is_left_out(read, units):
    with pytest.warns(nb.NortaWarning, match="row 2 .* is taken for units"):
        assert read(f"flow,power\n{units}\n{BODY}") == PLAIN


def test_units_between_spaces_are_not_the_names(read):
    with pytest.warns(nb.NortaWarning, match="taken for units"):
        assert read(f"flow,power\nl/s,kW\n{BODY}".replace(",", " ")) == PLAIN


@pytest.mark.parametrize(
    "notes",
    [
        ",Source: the works",
        "Note:,values are provisional",
        "\n,* estimated",
        "Source: the works,2020",
        "All values are means,",
    ],
)
@pytest.mark.parametrize("percent", ["", "%"])
def test_notes_among_numbers_are_left_out(read, notes, percent):
    """Arrow reads percentages as text, so it does not stumble over the notes itself."""
    with pytest.warns(nb.NortaWarning, match="notes are left out"):
        table = read(f"flow,power\n{BODY.replace(chr(10), percent + chr(10))}{notes}\n")
    assert table["flow"] == PLAIN["flow"]


@pytest.mark.parametrize(
    "rows", [f"**,**\n{BODY * 3}", f"{BODY * 3}not known,not known\n", f"{BODY * 3}3,not known\n"]
)
def test_a_row_of_markers_is_neither_units_nor_a_note(read, rows):
    with pytest.raises(ValueError, match="--na"):
        read(f"flow,power\n{rows}")


def test_the_notice_says_that_percentages_are_fractions(tmp_path):
    (tmp_path / "t.csv").write_text("share,x\n12.5%,1\n50%,2\n")
    assert "'share' as fractions" in read_data(tmp_path / "t.csv", FileOptions()).layout


def test_cells_of_several_lines_do_not_hide_the_names(read):
    rows = ["1,A,,,", '2,B,"one\n\ntwo",,', *(f"{k},{k},,," for k in range(3, 9)), "9,9,,,x"]
    with pytest.raises(ValueError, match="cell B2.*'A'"):
        read("\n".join(["n,level,includes,also,rulings", *rows]))


@pytest.mark.parametrize(
    ("page", "labels"),
    [
        (1251, ["город", "Москва", "Казань", "Самара"]),
        (932, ["都市", "東京", "大阪", "名古屋"]),
        (936, ["城市", "北京", "上海", "广州"]),
        (949, ["도시", "서울", "부산", "대구"]),
        (1252, ["Größe", "São Paulo", "Besançon", "Hämeenlinna"]),
    ],
)
def test_a_code_page_is_detected_and_named(read, page, labels):
    name, *values = labels
    rows = [f"{k},plain" for k in range(20_000)] + [f"1,{value}" for value in values]
    with pytest.warns(nb.NortaWarning, match=f"read as Windows-{page}"):
        assert read("\n".join([f"x,{name}", *rows]).encode(f"cp{page}"))[name][-3:] == values


def test_one_stray_byte_does_not_garble_utf8(read):
    with pytest.warns(nb.NortaWarning, match="UTF-8 but for some bytes, the first in row 4"):
        assert read("x,town\n1,Łódź\n2,Åre\n".encode() + b"3,Caf\xe9\n")["town"] == ["Łódź", "Åre", "Café"]
