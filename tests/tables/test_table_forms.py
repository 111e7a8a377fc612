"""One pumping log, saved in every way that people save it."""

import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from gwxr import ModelError, ModelWarning
from gwxr.io.tables import Column, read_table
from gwxr.model.units import FLOW, LENGTH, Units

WANTED = [
    Column("name", "text"),
    Column("x", "number", LENGTH),
    Column("rate", "number", FLOW),
    Column("time", "time", dates=True),
]
CLEAN = """name,x,rate,time
007,1200.5,-24.0,2020-04-03
NA,80.25,-1.5,2020-04-13
Sø é,-3.0,0.0,2021-12-01
"""
EXPECTED = {
    "name": ["007", "NA", "Sø é"],
    "x": [1200.5, 80.25, -3.0],
    "rate": [-24.0, -1.5, 0.0],
    "time": [dt.datetime(2020, 4, 3), dt.datetime(2020, 4, 13), dt.datetime(2021, 12, 1)],
}
SEMICOLONS = CLEAN.replace(",", ";")


def dated(*texts):
    rows = [row.rpartition(";")[0] for row in SEMICOLONS.splitlines()]
    return "".join(f"{row};{text}\n" for row, text in zip(rows, ["time", *texts], strict=True))


@pytest.fixture
def read(tmp_path):
    def read(content, wanted=WANTED, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, wanted, Units(), **options).to_dict("list")

    return read


FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "cp1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=;\n" + SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "thousands": SEMICOLONS.replace(".", ",").replace("1200", "1.200"),
    "quoted": "".join(
        '"' + row.replace(",", '","').replace(".", ",") + '"\n' for row in CLEAN.splitlines()
    ),
    "minus sign": CLEAN.replace(",-", ",−"),
    "header case": CLEAN.replace("name,x,rate,time", "NAME,X,Rate,Date"),
    "padded": CLEAN.replace(",", " ,  "),
    "units": CLEAN.replace("x,rate", "x (m),Rate [m³/h]")
    .replace("-24.0", "-1")
    .replace("-1.5", "-0.0625"),
    "unit row": CLEAN.replace("time\n", "time\n,m,m3/h,\n")
    .replace("-24.0", "-1")
    .replace("-1.5", "-0.0625"),
    "title": "Pumping log, well field North; 2020\n\n" + CLEAN,
    "title of a spreadsheet": "Rate and time of each name;;;\n;;;\n" + SEMICOLONS,
    "empty rows": CLEAN.replace("\nNA", "\n\n,,,\nNA") + ",,,\n\n",
    "ruled row": CLEAN.replace("time\n", "time\n,-,[-],---\n"),
    "trailing delimiter": SEMICOLONS.replace("\n", ";\n"),
    "index column": "".join(f"{n or ''},{row}\n" for n, row in enumerate(CLEAN.splitlines())),
    "day first": dated("03/04/2020", "13/04/2020", "01/12/2021"),
    "month first": dated("4/3/2020", "4/13/2020", "12/1/2021"),
    "dots": dated("3.4.2020 00:00", "13.4.2020 00:00", "1.12.2021 00:00"),
    "month names": dated("3 Apr 2020", "April 13th, 2020", "01-dec-2021"),
    "compact": dated("20200403", "20200413", "20211201"),
    "zones": dated("2020-04-03T02:00+02:00", "2020-04-13T00:00:00Z", "2021-11-30 7:00 PM -05:00"),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_each_form_reads_as_the_clean_file(read, content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message", "option", "column", "first"),
    [
        (
            dated(*["03/04/2020"] * 3),
            "row 2.*dayfirst=",
            {"dayfirst": True},
            "time",
            dt.datetime(2020, 4, 3),
        ),
        (
            dated(*["03/04/2020"] * 3),
            "row 2.*dayfirst=",
            {"dayfirst": False},
            "time",
            dt.datetime(2020, 3, 4),
        ),
        (
            "name;x;rate;time\nA;1;1,200;2020-01-01",
            "row 2.*decimal=",
            {"decimal": ","},
            "rate",
            1.2,
        ),
        (
            "name;x;rate;time\nA;1;1,200;2020-01-01",
            "row 2.*decimal=",
            {"decimal": "."},
            "rate",
            1200,
        ),
        (
            CLEAN.replace("007", "Скважина").replace("Sø é", "a").encode("cp1251"),
            "row 2.*encoding=",
            {"encoding": "cp1251"},
            "name",
            "Скважина",
        ),
        (
            CLEAN.replace("rate", "Q"),
            "no column 'rate'.*columns=",
            {"columns": {"rate": "Q"}},
            "rate",
            -24,
        ),
        (
            CLEAN.replace("rate", "rate [m]"),
            "cannot be converted.*units=",
            {"units": {"rate": "l/d"}},
            "rate",
            -0.024,
        ),
        (
            dated("43924", "43934", "44531"),
            "row 2.*units=",
            {"units": {"time": "days since 1899-12-30"}},
            "time",
            dt.datetime(2020, 4, 3),
        ),
    ],
)
def test_a_doubt_names_its_place_and_the_option_that_settles_it(
    read, content, message, option, column, first
):
    with pytest.raises(ModelError, match=message):
        read(content)
    assert read(content, **option)[column][0] == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("-1.5", ""), "row 3: column 'rate' is blank"),
        (CLEAN.replace("-1.5", "off"), "row 3: 'off'.*not a number"),
        (CLEAN.replace("-1.5", "-1,5"), "row 3: 5 cells under 4 headers"),
        (SEMICOLONS.replace("-1.5", "-1,5"), "row 3.*another decimal mark"),
        (CLEAN.replace("NA", '"NA'), "row 3: a quoted cell"),
        (CLEAN.replace("04-13", "04-31"), "row 3.*not a day of the calendar"),
        (dated("13/04/2020", "04/13/2020", "1/1/2020"), "row 3.*another order"),
        (dated(*["13/04/20"] * 3), "century"),
        (CLEAN.replace("x,", "rate,"), "several columns for 'rate'"),
        ("name,x,rate,time\n", "no rows"),
        ("", "is empty"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_broken_file_is_refused(read, content, message):
    with pytest.raises(ModelError, match=message):
        read(content)


def test_a_near_miss_of_an_optional_column_is_reported(read):
    with pytest.warns(ModelWarning, match="'layers' is not read"):
        read("x,layers\n1,2", [Column("x"), Column("layer", "layer", required=False)])


@pytest.mark.parametrize(
    ("text", "days"),
    [("time [h]\n36", 1.5), ("time\n90 min", 0.0625), ("time\n12:00:00", 0.5), ("time\n2.5", 2.5)],
)
def test_durations_come_in_the_model_s_unit(read, text, days):
    assert read(text, [Column("time", "time")])["time"] == [pytest.approx(days)]


def test_a_date_and_a_time_of_day_are_joined(read):
    table = read("date;time;x\n13-04-2020;06:30;1", [Column("time", "time"), Column("x")])
    assert table["time"] == [dt.datetime(2020, 4, 13, 6, 30)]


def test_a_workbook_with_a_title_and_other_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("log")
    for row in [["Pumping log"], [], list(EXPECTED), *zip(*EXPECTED.values(), strict=True)]:
        sheet.append(row)
    sheet["A4"], sheet["A4"].number_format = 7, "000"
    book.save(tmp_path / "log.xlsx")
    assert read_table(tmp_path / "log.xlsx", WANTED, Units()).to_dict("list") == EXPECTED
    sheet["C5"] = "=C4/16"
    book.copy_worksheet(sheet)
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(ModelError, match="sheet="):
        read_table(tmp_path / "log.xlsx", WANTED, Units())
    with pytest.raises(ModelError, match="row 5: '=C4/16'"):
        read_table(tmp_path / "log.xlsx", WANTED, Units(), sheet="log")


@pytest.mark.parametrize(
    "form",
    [
        dict,
        pd.DataFrame,
        lambda table: pd.DataFrame(table).set_index("name"),
        lambda table: pd.DataFrame(table).convert_dtypes().set_index("time").rename_axis(None),
        lambda table: pd.DataFrame(table).to_xarray(),
        lambda table: {name: np.array(values) for name, values in table.items()},
    ],
)
def test_tables_in_memory(form):
    assert read_table(form(EXPECTED), WANTED, Units()).to_dict("list") == EXPECTED


def test_text_that_is_guarded_against_a_spreadsheet_stays_text(read):
    table = read('name,x\n"=""007""",1\n="1e3",2\n=1+1,3', WANTED[:2])
    assert table["name"] == ["007", "1e3", "=1+1"]


@pytest.mark.parametrize(
    ("unit", "cubic_metres_a_day"),
    [("M3/H", 24), ("L/S", 86.4), ("ML/d", 1e3), ("ML/Day", 1e3), ("MGAL/DAY", 3785.411784)],
)
def test_capitals_in_a_unit_keep_their_meaning(read, unit, cubic_metres_a_day):
    assert read(f"rate [{unit}]\n1", [WANTED[2]])["rate"] == [pytest.approx(cubic_metres_a_day)]


@pytest.mark.parametrize("unit", ["Mm3/y", "MM3/YR"])
def test_millions_of_cubic_metres_are_not_taken_for_cubic_millimetres(read, unit):
    with pytest.raises(ModelError, match="milli or million"):
        read(f"rate [{unit}]\n1", [WANTED[2]])


def test_a_code_for_no_data_is_reported(read):
    with pytest.warns(ModelWarning, match="column 'rate' holds -9999"):
        read(CLEAN.replace("-1.5", "-9999"))


def test_a_fuller_header_further_down_hides_no_rows(read):
    wanted = [Column(name, required=False) for name in ("x", "head", "std")]
    with pytest.raises(ModelError, match="rows 3, 4: 3 cells under 2 headers"):
        read("x,head\n1,2\nx,head,std\n3,4,5", wanted)
    assert read("Head\nx,head\n1,2", wanted) == {"x": [1], "head": [2]}


def test_a_whole_grid_is_not_unrolled_into_a_table():
    grid = xr.Dataset(coords={name: np.arange(3000.0) for name in ("x", "y", "z")})
    with pytest.raises(ModelError, match="27,000,000,000 rows"):
        read_table(grid, [Column(name) for name in "xyz"], Units())
