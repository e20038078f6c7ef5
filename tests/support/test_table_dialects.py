"""A known table, saved in every way, reads back; and so does whatever we write."""

import bz2
import gzip
import io
import lzma
import random
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import need_calamine
from pisa_support.errors import InputError
from pisa_support.tables import unpacking
from pisa_support.tables.cells import read_table, write_csv
from pisa_support.tables.formats import read_results
from pisa_support.tables.sheets import Reading
from pisa_support.text.toml import TomlFile

FRONT = [[1.5, 90.25], [2.5, 4.5], [40.75, 2.25]]


def read(content, name="table.txt", objectives=(), **reading):
    """The objectives' names, their rows, and the notes as one text."""
    if content is not None:
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    results = read_results(Path(name), Reading(**reading))
    sheet, names = results.sheet, results.objective_names(objectives)
    rows, _ = results.counting(names)
    columns = [sheet.numbers(rows, sheet.require(name)) for name in names]
    return names, [list(row) for row in zip(*columns, strict=True)], "\n".join(sheet.notes)


def saved(rng, table):
    """The table as text in a random dialect, and the headings that it was given."""
    separator = rng.choice([",", ", ", ";", "\t", "|", " ", "    "])
    spaced, quoted = separator.isspace() and separator != "\t", rng.random() < 0.25
    comma = rng.random() < 0.4 and ("," not in separator or quoted)
    style, unit = (
        rng.choice(["{!r}", "{:.18e}", "{:.6f}", "{:+.4E}"]),
        rng.choice(["", "", "kg", "%"]),
    )

    def cell(text):
        return f'"{text}"' if quoted else text

    def number(value):
        text = style.format(value).replace(".", "," if comma else ".")
        return cell(text + (" " * (not spaced) + unit if unit else ""))

    names = rng.sample(["cost", "mass", "Größe", "drag", "loss"], len(table[0]))
    names = [name + rng.choice(["", "[m]", " (EUR)" * (not spaced)]) for name in names]
    header = list(map(cell, names))
    rows = [list(map(number, row)) for row in table]
    first = rng.choice(["none", "labels", "index", "id", "row names"])
    if first != "none":
        words = ["a", "#2", "Dé", "x-4", "E5", "%f", "g", "h"]
        for place, row in enumerate(rows):
            row.insert(0, cell(words[place]) if first == "labels" else f'"{place + 1}"')
        header[:0] = {"labels": ["name"], "index": ['""'], "id": ["ID"], "row names": []}[first]
    lines = [separator.join(row) for row in rows]
    head = rng.choice(["", "", "# ", "%"] if first in ("none", "id") else [""]) + separator.join(
        header
    )
    if not spaced and head[0] not in "#%" and rng.random() < 0.3:
        lines.insert(rng.randrange(len(lines)), rng.choice(["", separator * 2]))
    above = rng.choice(
        [[], [], ["Results"], ["A study of the bridge in May 2031", ""], ["# by our tool v2.1"]]
    )
    text = rng.choice(["\n", "\r\n", "\r"]).join([*above, head, *lines, *[""] * rng.randrange(3)])
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    return rng.choice([bytes, bytes, gzip.compress])(data), names


@settings(max_examples=400)
@given(st.integers(0, 2**32))
def test_a_table_in_a_random_dialect(seed):
    rng = random.Random(seed)
    width, count = rng.randint(2, 4), rng.randint(1, 8)
    # Two decimals survive every style, and cannot be mistaken for thousands.
    table = [[rng.randrange(-99999, 99999, 2) / 100 for _ in range(width)] for _ in range(count)]
    data, names = saved(rng, table)
    assert read(data)[:2] == (names, table), data


CELL = st.text("ab1 ,;|\t\"'#%/=-+@\n.é", max_size=6).map(str.strip)


@settings(max_examples=300)
@given(
    st.lists(st.tuples(CELL, st.floats(allow_nan=False, allow_infinity=False), CELL), min_size=1)
)
def test_what_we_write_reads_back(rows):
    write_csv(Path("t.csv"), ["name", "value", "remark"], rows)
    found = [[*cells, ""][:3] for _, cells in read_table(Path("t.csv")).rows[1:] if cells]
    assert [(name, float(value), remark) for name, value, remark in found] == rows


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (" cost mass\n7 1.5 90.25\n3 2.5 4.5\n9 40.75 2.25\n", ""),
        ('"cost" "mass"\n"a b" 1.5 90.25\n"c" 2.5 4.5\n"d" 40.75 2.25\n', "row names"),
        ("Var1,Var2\n1.5,90.25\n2.5,4.5\n40.75,2.25\n", ""),
        ("# a title\n# x1 f1 f2\n0 1.5 90.25\n7 2.5 4.5\n3 40.75 2.25\n", "comment in line 2"),
        ("% cost [EUR] mass [kg]\n1.5 90.25\n2.5 4.5\n40.75 2.25\n", "comment in line 1"),
        ("total cost  dry mass\n1.5  90.25\n2.5  4.5\n40.75  2.25\n", ""),
        ("name,a,b\n#7,1.5,90.25\nB,2.5,4.5\n# C,0,0\nD,40.75,2.25\n", "comments: line 4"),
        ("name,a,b\n#1,1.5,90.25\n#2,2.5,4.5\n#3,40.75,2.25\n", "#1, #2, #3: taken for labels"),
        ("1.5 90.25\n#0 0\n2.5 4.5\n40.75 2.25\n", "comments: line 2"),
        ("n,a,b\nx,1.5,90.25\ny,2.5,4.5\nz,40.75,2.25\nTotal,44.75,97\n", "footer: line 5"),
        ("n,a,b\nx,1.5,90.25\ny,2.5,4.5\nz,40.75,2.25\nBest,1.5,90.25\n", "footer: line 5"),
        ("n,a,b\nx,1.5,90.25\ny,2.5,4.5\nz,40.75,2.25\nmean,14.9,32.3\nstd,9,9\n", "line 6"),
        ("pool,a,b\nsame,1.5,90.25\navg,2.5,4.5\nmax,40.75,2.25\n", ""),
        ("a,b\n1.5,90.25\n2.5,4.5\n40.75,2.25\nSource: our lab\n", "line 5 ('Source"),
        ("Seed,42\na,b\nEUR,kg\n1.5,90.25\n2.5,4.5\n40.75,2.25\n", "line 1 ('Seed 42'), line 3"),
        ("a,b\n$1.50,90.25 %\n$2.50,4.5 %\n$40.75,2.25 %\n", "'a' is in $"),
        ("a;b\n1,50 €;90,25\n2,50 €;4,5\n40,75 €;2,25\n", "'a' is in €"),
        ("| a | b |\n|---|--:|\n| 1.5 | 90.25 |\n| 2.5 | 4.5 |\n| 40.75 | 2.25 |\n", ""),
        ("[[ 1.5  90.25]\n [ 2.5   4.5 ]\n [40.75  2.25]]\n", ""),
        ("[np.float64(1.5), np.float64(90.25)]\n[2.5, 4.5]\n[40.75, 2.25]\n", ""),
        (",,,\n,,a,b\n,,1.5,90.25\n,,2.5,4.5\n,,40.75,2.25\n", ""),
        ("a,b,\n1.5,90.25,my favourite\n2.5,4.5,\n40.75,2.25,\n", ""),
        ("1.5 90.25\n\n2.5 4.5\n\n40.75 2.25\n", "every row stands apart"),
        ("PartID,x(1),f(1),f(2)\n7,1,1.5,90.25\n3,1,2.5,4.5\n9,1,40.75,2.25\n", ""),
        ("PartID,a,b\n7,[1.5],90.25\n3,[2.5],4.5\n9,[40.75],2.25\n", ""),
        ("a,b,failed\n1.5,90.25,False\n2.5,4.5,\n0,0,True\n40.75,2.25,0\n", ""),
        ("n,a,b\nx,1.5,90.25\ny,2.5,4.5\nz,40.75,2.25\n,44.75,97\n", "footer: line 5"),
        ("Trial\nt,g\n1.5,90.25\n2.5,4.5\n40.75,2.25\n", "line 1 ('Trial')"),
        ('"a\n[m]",b,,rate,1.1\n1.5,90.25\n2.5,4.5\n40.75,2.25\n', ""),
        ("A,1.5,90.25\nB,2.5,4.5\nC,40.75,2.25\n", ""),
        ('{"a": [1.5, 2.5, 40.75], "b": [90.25, 4.5, 2.25]}', ""),
        ('{"f": [1.5, 90.25]}\n{"f": [2.5, 4.5]}\n{"f": [40.75, 2.25]}\n', ""),
    ],
)
def test_layouts(text, note):
    _, rows, notes = read(text)
    assert rows == FRONT and note in notes and bool(note) == bool(notes)


def test_column_numbers_are_known_by_how_pandas_writes_floats():
    assert read("0\t1\n2.0\t7.5\n3.5\t6.25\n")[1] == [[2, 7.5], [3.5, 6.25]]
    assert read("0\t1\n0.5\t0.25\n1\t0\n")[1] == [[0, 1], [0.5, 0.25], [1, 0]]


@pytest.mark.parametrize(
    ("text", "message", "answer", "rows"),
    [
        (
            "0,1\n0.3,0.6\n0.7,0.2\n",
            "--header none",
            {"header": 0},
            [[0, 1], [0.3, 0.6], [0.7, 0.2]],
        ),
        ("0,1\n3,9\n4,7\n", "--header 1", {"header": 1}, [[3, 9], [4, 7]]),
        ("n,a,b\nName,Preis,Masse\nx,1,2\n", "--header 1 or --header 2", {"header": 1}, [[1, 2]]),
        ("Best of all runs\n1 2 3\n", "--header none", {"header": 0}, [[1, 2, 3]]),
        ("a;b\n1.250;2\n", "--decimal", {"decimal": ","}, [[1250, 2]]),
        ("a;b\n1,250;2\n", "--decimal", {"decimal": ","}, [[1.25, 2]]),
        ("a\tb\n1,5\t2\n1.250\t1\n", "line 3: the '.'", {"decimal": ","}, [[1.5, 2], [1250, 1]]),
        (
            "0,5,7\n1,6,4\n2,9,3.5\n",
            "number the rows",
            {"objectives": ["f2", "f3"]},
            [[5, 7], [6, 4], [9, 3.5]],
        ),
        (
            "n,a,b\n1,5,7\n2,6,4.5\n",
            "--objectives all",
            {"objectives": ["all"]},
            [[1, 5, 7], [2, 6, 4.5]],
        ),
        ("a,b,best\n5,7,0\n6,4.5,1\n", "just", {"objectives": ["a", "b"]}, [[5, 7], [6, 4.5]]),
        ("a,b\n3 kg CO2,5\n4 kg CO2,1\n", "amounts or labels", {"objectives": ["b"]}, [[5], [1]]),
        (
            "n,2030,2031\nA,1.5,2.5\nB,2.5,0.5\n",
            "--header 1",
            {"header": 1},
            [[1.5, 2.5], [2.5, 0.5]],
        ),
        ("alloy,a\n316L,5\n304L,6\n", "amounts or labels", {"objectives": ["a"]}, [[5], [6]]),
        (
            "a,b\n3 pcs,5\n4 pcs,1\n",
            "amounts or labels",
            {"objectives": ["a", "b"]},
            [[3, 5], [4, 1]],
        ),
        ("# first run\n7 5\n6 8\n", "may be a title", {"header": 0}, [[7, 5], [6, 8]]),
        (
            "2 3 4 5 6\n9 8 7 6 5\n",
            "each column may be a point",
            {"objectives": ["f1"]},
            [[2], [9]],
        ),
    ],
)
def test_two_readings_show_the_rows_and_name_the_flag(text, message, answer, rows):
    with pytest.raises(InputError, match=message) as caught:
        read(text)
    assert "It was understood as:\n" in str(caught.value)
    assert read(text, **answer)[1] == rows


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ('a,b\n"1,234",0.5\n"12,000",2\n', [1234, 12000]),
        ("a;b\n1.234,5;1\n2.000;2\n", [1234.5, 2000]),
        ("a;b\n1\u00a0234,5;1\n1'000;2\n", [1234.5, 1000]),
        ("a;b\n1,234;0,5\n2,000;2\n", [1.234, 2]),
        ("a;b\n1.234;0.5\n2.000;2\n", [1.234, 2]),
        ('a,b\n"-$1,200.50",1\n–$3,2\n', [-1200.5, -3]),
    ],
)
def test_thousands_need_proof(text, values):
    assert [row[0] for row in read(text)[1]] == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1 kg,2\n900 g,1\n", "line 3: '900 g' differs in its unit"),
        ("a,b\n5%,2\n0.04,1\n", "line 3: '0.04' differs in its unit"),
        ("a,b\n<0.1,2\n<0.3,1\n", "line 2: '<0.1' is not a finite number"),
        ("a,b\n(1.5),2\n(2.5),1\n", r"line 2: '\(1.5\)'"),
        ("a,b\n1.5 ± 0.1,2\n2.5 ± 0.1,1\n", "line 2: '1.5 ± 0.1'"),
        ("a,b\ntbd,2\nlater,1\n3,0\n", "line 2: 'tbd'"),
        ("a,b\n1,2\n01.Mai,1\n", "line 3: '01.Mai'"),
        ('n,a,b\n"x,1,2\ny,2,1\nz,3,0\n', 'line 2: a cell opens with "'),
        ("A,1,2,best\nB,2,1\nC,3,0\n", "line 1: 4 values where 3"),
        ("a b c\n1 2 3\n1 2\n4 5 6\n", "line 3: 2 values where 3"),
        ('[{"a": 1,\n"b": 2,}]', "line 2: not valid JSON"),
        ("[[[1, 2]], [[3, 4]]]", "more than two dimensions"),
        (b"\x80\x04\x95junk", "pickle"),
        (gzip.compress(b"1 2\n" * 99, mtime=0)[:-9], "cannot be opened"),
    ],
)
def test_a_bad_cell_is_named(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return stream.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped(front=data)]


@pytest.mark.parametrize("pack", PACKERS)
def test_compressed_files_up_to_a_limit(pack, monkeypatch):
    text = b"1.5 90.25\n2.5 4.5\n40.75 2.25\n"
    monkeypatch.setattr(unpacking, "MOST_UNPACKED", 100 * len(text))
    assert read(pack(text))[1] == FRONT and read(pack(100 * text))[1] == 100 * FRONT
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(pack(101 * text))


def test_too_many_rows_are_refused_before_they_are_split():
    with pytest.raises(InputError, match="over the limit of 2,000,000 rows"):
        read(gzip.compress(b"1\n" * 2_000_001, 1, mtime=0))


def test_arrays_are_never_unpickled():
    np.save("a.npy", np.array(FRONT))
    assert read(None, "a.npy")[1] == FRONT
    np.save("a.npy", np.array([{"f": 1}]))
    with pytest.raises(InputError, match="pickled"):
        read(None, "a.npy")


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_workbooks(suffix):
    need_calamine()
    pandas = pytest.importorskip("pandas")
    frame, name = pandas.DataFrame([*FRONT, [1.234, 5]], columns=["cost", "mass"]), f"b.{suffix}"
    with pandas.ExcelWriter(name) as book:
        pandas.DataFrame({"About": ["a study of 2031"]}).to_excel(book, sheet_name="Notes")
        frame.to_excel(book, sheet_name="Front", startrow=2, startcol=3)
    names, rows, notes = read(None, name)
    assert (names, rows) == (["cost", "mass"], frame.values.tolist()) and "not Notes" in notes
    with pandas.ExcelWriter(name) as book:
        for sheet, factor in (("Old", 1), ("New", 2)):
            (frame * factor).to_excel(book, sheet_name=sheet)
    with pytest.raises(InputError, match=r"Old, New all hold numbers.*--sheet"):
        read(None, name)
    assert read(None, name, sheet="New")[1][0] == [3, 180.5]


@pytest.mark.parametrize(
    ("cell", "stored", "expected"),
    [
        ("#DIV/0!", None, "row 5: '#DIV/0!' is not a finite number, in the column 'mass'"),
        ("=A5*2", None, "row 5, column 2: this formula has never been computed; open"),
        ("=A5*2", b"0", "never been computed"),
        ("=A5*2", b"14", None),
    ],
)
def test_a_workbooks_errors_and_placeholders_are_no_values(cell, stored, expected):
    need_calamine()
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["cost", "mass"], *FRONT, [7, cell]):
        book.active.append(row)
    book.save("first.xlsx")
    with zipfile.ZipFile("first.xlsx") as first, zipfile.ZipFile("b.xlsx", "w") as second:
        for name in first.namelist():
            value = b"<v>%b</v>" % (stored or b"")
            second.writestr(name, re.sub(rb"<v ?/>|<v></v>", value, first.read(name)))
    if expected:
        with pytest.raises(InputError, match=expected):
            read(None, "b.xlsx")
    else:
        assert read(None, "b.xlsx")[1] == [*FRONT, [7, 14]]


def test_a_stray_cell_far_away_does_not_fill_the_memory():
    need_calamine()
    book = pytest.importorskip("openpyxl").Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save("far.xlsx")
    with pytest.raises(InputError, match="over the limit"):
        read(None, "far.xlsx")
    cell = '<table:table-cell table:number-columns-repeated="9000" office:value="1"/>'
    content = f'<table:table><table:table-row table:number-rows-repeated="900000">{cell}'
    with pytest.raises(InputError, match="over the limit"):
        read(zipped(mimetype="ods", **{"content.xml": content}))


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 50_000,
        "a = " + "{b = " * 101 + "1" + "}" * 101,
        "a" + ".a" * 50_000 + " = 1",
        "[a" + '."b"' * 50_000 + "]",
        "a = " + "9" * 5000,
    ],
    ids=range(5),
)
def test_excessive_toml(text):
    Path("t.toml").write_text(text)
    with pytest.raises(InputError, match="more than 100 deep"):
        TomlFile(Path("t.toml"))


def test_toml_names_a_character_that_only_looks_right():
    Path("t.toml").write_text("a = 1\nb =\u00a02\n")
    with pytest.raises(InputError, match=r"line 2.*no-break space"):
        TomlFile(Path("t.toml"))


def test_a_first_line_that_may_give_the_size_is_asked_about():
    text = "3 2\n1.5 90.25\n2.5 4.5\n40.75 2.25\n"
    with pytest.raises(InputError, match=r"line 1.*--header none"):
        read(text)
    assert read(text, header=1)[1] == FRONT and read(text, header=0)[1] == [[3, 2], *FRONT]
