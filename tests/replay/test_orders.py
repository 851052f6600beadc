from datetime import datetime

import openpyxl
import pytest

from bmatch import InputError
from bmatch.formats.reading import Reading
from bmatch.replay.orders import read_orders

HEADER = "at,from_x,from_y,to_x,to_y\n"
ORDERS = [[0, 1.5, 2, 3, 4], [90, 5, 6, 7, -8]]


@pytest.fixture
def read(tmp_path):
    def read(text=None, name="log.csv", **options):
        if text is not None:
            (tmp_path / name).write_text(text)
        reading = Reading(name, **options)
        orders, _ = read_orders(tmp_path / name, reading)
        orders[:, 0] -= orders[0, 0]
        return orders.tolist(), reading.warnings

    return read


def timed(first, second):
    return f'{HEADER}"{first}",1.5,2,3,4\n"{second}",5,6,7,-8\n'


@pytest.mark.parametrize(
    "text",
    [
        timed(0, 90),
        "Orders of Monday\n\nAT;From X;From Y;To X;To Y\n0;1,5;2;3;4\n\n90;5;6;7;-8\n",
        "to_y\tnote\tto_x (m)\tfromY\tfrom-x\tat\n4\turgent\t3\t2\t1.5\t0\n-8\t\t7\t6\t5\t90\n",
        f"{HEADER}0,1.5,2,3,4\n{HEADER}90,5,6,7,-8\n",
        timed(1741941000000, 1741941090000).replace("at", "at (ms)"),
        timed(2, 3.5).replace("at", "at [minutes]"),
        '[{"at": 0, "from_x": 1.5, "from_y": 2, "to_x": 3, "to_y": 4},'
        ' {"at": 90, "from_x": 5, "from_y": 6, "to_x": 7, "to_y": -8}]',
        timed("2025-03-14T23:59:00", "2025-03-15 00:00:30.0"),
        timed("2025-03-14T08:00:00Z", "2025-03-14T09:01:30+01:00"),
        timed("2025-03-14T08:00:00+00:00", "2025-03-14T04:31:30-0330"),
        timed("2025-03-14", "2025-03-14 00:01:30"),
        timed("01.02.2025 23:59", "02.02.2025 00:00:30"),
        timed("3/14/2025 11:59:00 AM", "3/14/2025 12:00:30 PM"),
        timed("01/02/25 8:00", "01/02/25 8:01:30"),
        timed("14 Mar 2025 08:00", "14-Mar-2025 08:01:30"),
        timed("8:00:00", "8:01:30"),
    ],
)
def test_the_same_orders_however_they_are_written(read, text):
    assert read(text, "log") == (ORDERS, [])


def test_a_workbook_with_a_title_and_real_dates(read, tmp_path):
    book = openpyxl.Workbook()
    times = datetime(2025, 3, 14), datetime(2025, 3, 14, 0, 1, 30)
    for row in (
        ["Orders"],
        [],
        HEADER.strip().split(","),
        *([at, *o[1:]] for at, o in zip(times, ORDERS, strict=True)),
    ):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    assert read(name="log.xlsx") == (ORDERS, [])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (timed(0, 90) + "Total,6.5,8,10,-4\n", "row 4 ('Total')"),
        (timed(0, 90) + "Exported on Monday\n", "row 4 ('Exported on Monday')"),
        (timed(0, 90).replace("\n", "\ns,m,m,m,m\n", 1), "row 2 ('s')"),
        (timed(45730.5, 45820.5), "call the column 'at (days)'"),
    ],
)
def test_a_guess_is_a_warning(read, text, warning):
    orders, warnings = read(text)
    assert orders == ORDERS and len(warnings) == 1 and warning in warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,2,3,4\n", "no row names the columns"),
        ("at,from_x,from_y,to_x\n0,1,2,3\n", "row 1: there is no column to_y"),
        ("at,AT,from_x,from_y,to_x,to_y\n0,0,1,2,3,4\n", "more than one column is called at"),
        (HEADER, "row 1: there is only a header"),
        (HEADER + "0,1,2,3,4\n\n5,1,2,3\n", "row 4, column 5: to_y is empty"),
        (HEADER + "0,1,2,3,4\n5\n", "row 3, column 2: from_x is empty"),
        (HEADER + "0,1,5,2,3,4\n", "row 2: it has 6 cells, and the header has 5"),
        (HEADER + "0,1,2,3,4\n5,1,nan,3,4\n", "row 3, column 3: from_y is 'nan', which is not a number"),
        (HEADER + "0,1,2,3,1e999\n", "row 2, column 5: '1e999' is out of range$"),
        (timed(0, "soon"), "row 3, column 1: at is 'soon'"),
        (timed(1741941000000, 1741941090000), "too large for seconds"),
        (timed("2025-03-14 08:00", "2025-02-30 08:00"), "row 3, column 1: '2025-02-30 08:00' is not a time"),
        (timed("2025-03-14 08:00", "08:05"), "row 3, column 1: '08:05' is not a time"),
        (timed("2025-03-14 08:00Z", "2025-03-14 08:05"), "row 3, column 1: .* has no time zone"),
        (timed("01/02/2025 08:00", "02/02/2025 08:00"), "row 3, column 1: .* the day or the month could come first"),
    ],
)
def test_an_error_names_the_place_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
