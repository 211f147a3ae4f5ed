"""Workbooks, and the columns that vendors' tables have."""

import tracemalloc
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from mccsim.errors import UsageError
from mccsim.maps import sheets
from mccsim.maps.reader import read_map

HEADER = ["Register", "Name", "Data Type", "Length", "Word Order", "Scale", "Default"]


@pytest.fixture
def workbook(tmp_path):
    def workbook(**contents):
        book = Workbook()
        book.active.append(["Revision history"])
        for name, rows in contents.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name == "Hidden" else "visible"
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "map.xlsx")
        return tmp_path / "map.xlsx"

    return workbook


def summary(path):
    return [(point.table, point.address, point.name, point.initial) for point in read_map(path)]


def test_a_workbook_gives_what_its_csv_does(workbook, write_map, virtual):
    path = workbook(
        Inputs=[
            ["Meter"],
            [],
            HEADER,
            [30001, "power", "UINT32", 2, "CDAB", 0.001, 70.125, None, "note"],
        ],
        Settings=[
            [None, *HEADER],
            [None, "400017", "ratio", "INT16", None, None, "0,5", -0.1 - 1.4],
        ],
        Hidden=[HEADER, [30001, "old"]],
    )
    text = (
        ";".join(HEADER)
        + "\n30001;power;UINT32;2;CDAB;0,0010;70,1250\n400017;ratio;INT16;;;0,5;-1,5"
    )
    expected = [("input", 0, "power", (0x11ED, 0x0001)), ("holding", 16, "ratio", (0xFFFD,))]
    assert summary(path) == summary(write_map(text)) == expected
    assert virtual(f"{path}@1").get("ratio")["words"] == [0xFFFD]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (
            {"A": [HEADER, [40001]], "B": [HEADER, [40001]]},
            "sheet 'B', row 2: .* on sheet 'A', row 2",
        ),
        ({"A": [HEADER, [40001, *[None] * 5, "=2*3"]]}, r"row 2: default: '=2\*3' is not a number"),
        ({"A": [HEADER, [40001, *[None] * 5, "1.500"]]}, "can be read two ways"),
        ({"A": [HEADER, ["#REF!", "lost"]]}, "row 2"),
        ({"A": [["Nothing"]]}, "no header row"),
    ],
)
def test_a_workbooks_mistake_names_its_sheet_and_row(workbook, contents, message):
    with pytest.raises(UsageError, match=message):
        read_map(workbook(**contents))


def test_what_is_no_workbook_or_unpacks_to_too_much(write_map, monkeypatch):
    with pytest.raises(UsageError, match="no xlsx workbook"):
        read_map(path := write_map("reference\n40001", "map.xlsx"))
    monkeypatch.setattr(sheets, "MAX_UNPACKED_MEGABYTES", 1)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2 << 20))
    with pytest.raises(UsageError, match="over the limit of 1 MB"):
        read_map(path)


@pytest.mark.parametrize("title", ["Address", "Modbus Address", "Register No."])
def test_a_vague_column_is_taken_only_if_it_holds_references(write_map, title):
    assert summary(write_map(f"{title},Name\n40010,a")) == [("holding", 9, "a", (0,))]
    with pytest.raises(
        UsageError, match=r"line 2: .* 100 may count from 0 or from 1; use the columns"
    ):
        read_map(write_map(f"{title},Name\n100,a"))


@pytest.mark.parametrize(
    ("text", "point", "warning"),
    [
        ("table,address\nholding,40001", (40001, (0,)), "call the column 'reference'"),
        ("ref,byte order,default\n40001,Little Endian,1", (0, (1,)), "write ABCD, CDAB"),
        ("ref,byte order,default\n40001,BADC,1", (0, (0x0100,)), ""),
        ("Address,Name\nref,Register,Winding\n40002,7,U", (1, (0,)), ""),
    ],
)
def test_what_is_in_doubt_gets_a_warning(write_map, capsys, text, point, warning):
    assert summary(write_map(text))[0][1::2] == point
    printed = capsys.readouterr().err
    assert warning in printed if warning else not printed


def test_text_with_its_bytes_swapped(write_map):
    path = write_map("ref,type,length,word order,default\n40001,string,2,BADC,abc")
    (point,) = read_map(path)
    assert (point.initial, point.format.decode([0x6261, 0x0063])) == ((0x6261, 0x0063), ["abc"])


@pytest.mark.parametrize("cell", ['"40,011"', "40.011", "40\u00a0011", "40'011", '"400,011"'])
def test_a_reference_may_have_a_thousands_separator(write_map, cell):
    (point,) = read_map(write_map(f"reference,name\n{cell},x"))
    assert (point.table, point.address) == ("holding", 10)


def test_memory_grows_in_proportion(write_map):
    def peak(count):
        path = write_map("ref,name\n" + "".join(f"{400001 + n},r{n}\n" for n in range(count)))
        tracemalloc.start()
        try:
            assert len(read_map(path)) == count
            return (tracemalloc.get_traced_memory()[1]) / count
        finally:
            tracemalloc.stop()

    assert peak(8192) < 1.5 * peak(1024)


_CELLS = [
    "",
    "40001",
    "1",
    "-1e999",
    "0,5",
    "f32",
    "string",
    "dcba",
    "w",
    '"',
    "run",
    "bit1=",
    "sine 1 2 3",
]
_TITLES = [
    "register",
    "table",
    "address",
    "type",
    "words",
    "scale",
    "min",
    "default",
    "binding",
    "access",
]


@given(
    st.lists(st.sampled_from(_TITLES), max_size=5, unique=True),
    st.lists(st.sampled_from(_CELLS) | st.text(max_size=4), max_size=5),
)
def test_any_row_is_taken_or_refused_in_words(write_map, titles, cells):
    text = ";".join(["ref", *titles]) + "\n" + ";".join(["40001", *cells[: len(titles)]])
    path = write_map(text.encode(errors="replace"))
    try:
        outcome = read_map(path)[0].table == "holding"
    except UsageError as error:
        outcome = str(error).startswith(str(path))
    assert outcome


def test_looser_titles_count_unless_a_plain_one_is_there_too(write_map):
    plain = read_map(
        write_map("ref,name,type,scale,unit,min,max,access\n40001,f,u32,0.5,Hz,2,12500,r")
    )
    titles = "Ref,Parameter,Format,Resolution,Eng. Units,Min. Value,Upper Limit,Read/Write"
    row = "40001,f,UINT32,0.5,Hz,2,12 500,RO"
    assert read_map(write_map(f"{titles}\n{row}")) == plain
    assert read_map(write_map(f"Label,{titles.replace('Parameter', 'Name')}\nx,{row}")) == plain
