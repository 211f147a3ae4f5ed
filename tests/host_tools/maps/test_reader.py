from decimal import Decimal

import pytest

from mccsim.errors import UsageError
from mccsim.maps.points import Format
from mccsim.maps.reader import read_map
from mccsim.system.text import show
from tests.support.frames import rtu

CLEAN = (
    "table,address,name,type,scale,unit,default\n"
    "holding,16,temperature,i16,0.5,°C,-1.5\n"
    "coil,0,relay,,,,1\n"
)


def summary(path):
    return [(p.table, p.address, p.name, p.unit, p.initial) for p in read_map(path)]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n,,,\n\n# a remark\n"),
        "Meter registers, revision B\n\n" + CLEAN,
        CLEAN.replace("table,address", "Register Type,ADDR").replace("i16", "INT16"),
        CLEAN.replace("holding,16", "Holding Register,0x10").replace("coil,0", "Coils,0000h"),
        CLEAN.replace("table,address", "reference")
        .replace("holding,16", "40017")
        .replace("coil,0", "1"),
        CLEAN.replace("table,address", "Ref")
        .replace("holding,16", "400017")
        .replace("coil,0", "000001"),
        CLEAN.replace("default\n", "default,description\n").replace(",1\n", ',TRUE,"a, b"\n'),
    ],
)
def test_ordinary_variations_give_the_same_map(write_map, content):
    assert summary(write_map(content)) == [
        ("holding", 16, "temperature", "°C", (0xFFFD,)),
        ("coil", 0, "relay", "", (1,)),
    ]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ("u32,,,305419896", (0x1234, 0x5678)),
        ("u32,2,,305419896", (0x1234, 0x5678)),
        ("u32,little,,305419896", (0x5678, 0x1234)),
        ("f32,,,1", (0x3F80, 0)),
        ("f64,low-first,,-2", (0, 0, 0, 0xC000)),
        ("u64,,,18446744073709551615", (0xFFFF,) * 4),
        ("u16,,0.1,230.4", (2304,)),
        (",3,,7", (7, 7, 7)),
        ("string,3,,ABC", (0x4142, 0x4300, 0)),
    ],
)
def test_types_scales_and_word_orders(write_map, cells, words):
    (point,) = read_map(write_map(f"reference,type,words,scale,default\n40001,{cells}"))
    assert point.initial == words
    assert show(point.format.decode(list(words))[0]) == cells.split(",")[-1]


def test_with_no_default_a_value_starts_as_near_zero_as_it_may(write_map):
    points = read_map(
        write_map("reference,type,min,max\n40001,,5,9\n40002,i16,-9,-5\n40003,i16,-9,9")
    )
    assert [point.initial for point in points] == [(5,), (0xFFFB,), (0,)]


def test_a_single_precision_value_reads_back_as_it_was_typed():
    form = Format("f32")
    assert form.decode(form.encode(Decimal("0.1"), 2)) == [Decimal("0.1")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header row"),
        ("address,name\n100,a", "'table' and 'address'"),
        ("reference\n", "no rows"),
        (b"PK\x03\x04\x00\x00\xff", "not text in a known encoding"),
        ("reference,name\n40001,Ток фазы".encode("cp1251"), "line 2: .*save it as UTF-8"),
        ("reference,name\n40001,Température\n".encode() + b"40002,\xb0", "line 3: .*as UTF-8"),
        ("reference,defualt\n40001,1", "line 1: .* did you mean 'default'"),
        ("reference,min,minimum\n40001,1,2", "line 1: two columns mean 'min'"),
        ("reference\n\n40000", "line 3: reference: '40000' is not a reference"),
        ("reference\n20001", "not a reference"),
        ("reference,address\n40001,1", "means holding address 0"),
        ("table,address\nholdng,1", "line 2: table: .* did you mean 'holding'"),
        ("table,address\nholding,", "needs a table and an address"),
        ("table,address\nholding,65536", "from 0 to 65535"),
        ("table,address,type\nholding,65535,u32", "run past 65535"),
        (
            "reference,type\n40001,u32\n40002,u16",
            "line 3: holding address 1 is already used on line 2",
        ),
        ("reference,type\n1,u16", "holds bits"),
        ("reference,type,words\n40001,u32,3", "u32 takes 2"),
        ("reference,type\n40001,string", "a string needs"),
        ("reference,default\n40001,65536", "outside 0 to 65535"),
        ("reference,default\n40001,nan", "not a number"),
        ("reference,type,default\n40001,f32,1e39", "does not fit f32"),
        ("reference,type,default\n40001,f64,1e999", "does not fit f64"),
        ("reference,default,max\n40001,7,5", "outside 0 to 5"),
        ("reference,default,scale\n40001,0.25,0.1", "not a multiple"),
        ("reference,min\n40001,-1", "min: -1 does not fit u16"),
        ("reference,min,max\n40001,5,4", "no value lies between"),
        ("reference,scale\n40001,0", "above 0"),
        ("reference,access\n30001,w", "cannot be written"),
        ("reference;max\n40001;1,000", "can be read two ways"),
        ("reference;scale;max\n40001;0,1;1.000", "can be read two ways"),
        ("reference,scale\n40001,0,1", "more cells than the header"),
        ('reference,name\n40001,"open\n40002,b\n', "stray quote"),
    ],
)
def test_a_mistake_is_named_with_its_line(write_map, content, message):
    with pytest.raises(UsageError, match=f"map.csv.*{message}"):
        read_map(write_map(content))


def test_a_name_loses_control_characters_and_has_its_accents_composed(write_map):
    (point,) = read_map(write_map("reference,name\n40001,\x1bde\u0301bit"))
    assert point.name == "d\u00e9bit"


def test_a_file_past_the_limit_is_refused(write_map):
    with pytest.raises(UsageError, match="limit of 32 MB"):
        read_map(write_map(b"x" * (32 << 20) + b"x"))


def test_a_map_of_65536_rows_is_served(virtual, write_map):
    rows = "".join(f"holding,{n},r{n},{n}\n" for n in range(65536))
    bench = virtual(write_map("table,address,name,default\n" + rows))
    assert bench.ask(rtu("01 03 FFFF 0001")) == rtu("01 03 02 FFFF")
    assert bench.get("r65535")["words"] == [65535]


def test_names_stay_text_and_a_repeated_one_is_not_guessed_at(virtual, write_map):
    bench = virtual(
        write_map('reference,name,default\n40001,"=Ω ""a"",\tb",3\n40002,x,4\n40003,x,5')
    )
    assert bench.get('=Ω "a", b')["words"] == [3]
    with pytest.raises(ValueError, match="several rows are called 'x'"):
        bench.get("x")
