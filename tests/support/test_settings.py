"""Parameter, cfg and table files as people type and save them."""

from pathlib import Path

import pytest

import pisa_selectors
from pisa_protocol.config import Config, make_config
from pisa_support.errors import InputError
from pisa_support.tables.cells import read_table, write_csv
from pisa_support.text.settings import format_settings, read_settings
from pisa_support.text.stored import read_record


def resolved(text, module="epsilon"):
    Path("param.txt").write_text(text)
    return pisa_selectors.find(module).resolve(read_settings(Path("param.txt")))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_cfg_in_any_order_case_and_encoding(encoding, newline):
    lines = ["# café", "DIM\t3", "", "  Lambda = 7  # odd", "mu: 5", "alpha   20 "]
    Path("cfg").write_bytes(newline.join(lines).encode(encoding))
    assert make_config(read_settings(Path("cfg")), "cfg") == Config(20, 5, 7, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "seed 1\n\nepsilom 0.1",
            "param.txt, line 3: unknown key 'epsilom'; did you mean 'epsilon'",
        ),
        ("epsilon -1", "line 1: 'epsilon' must be one number above 0"),
        ("epsilon 0,5", "decimal comma"),
        ("epsilon 0,1 0,2", "decimal comma"),
        ("epsilon 1,000.5", "decimal comma"),
        ("epsilon nan", "must be"),
        ("seed 1.000", "without a point"),
        ("seed 2.5", "an integer"),
        ("seed", "an integer"),
        ("seed 1\nSEED 2", "line 2: 'SEED' is already set"),
        ("kind additiv", "one of additive, multiplicative"),
    ],
)
def test_errors_name_file_line_and_remedy(text, message):
    with pytest.raises(InputError, match=message):
        resolved(text)


@pytest.mark.parametrize("text", ["0.1 2.0", "0.1,2.0", "0.1, 2", "1D-1; 2", "1e-1\t2"])
def test_lists(text):
    assert resolved(f"epsilon {text}")["epsilon"] == [0.1, 2.0]


def test_a_huge_population_is_refused():
    Path("cfg").write_text("alpha 1000000000000\nmu 1\nlambda 1\ndim 2")
    with pytest.raises(InputError, match="line 1: 'alpha' must be an integer from 1 to 1000000"):
        make_config(read_settings(Path("cfg")), "cfg")


def test_written_settings_read_back():
    values = {"path": "/a b/#1 'x' ", "list": [0.1, 1e-300], "odd": "=x"}
    Path("file").write_text(format_settings(values))
    assert [s.text for s in read_settings(Path("file"))] == [values["path"], "0.1 1e-300", "=x"]


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n1.5,2\n",
        "a;b\n1,5;2\n",
        "sep=;\na;b\n1,5;2",
        'a,b\n"1,5","2"\n',
        "a\tb\r\n1.5\t2\t\r\n",
        "a  b\n 1,5   2,0\n",
    ],
)
def test_tables(text):
    Path("t").write_text(text)
    table = read_table(Path("t"))
    (_, header), (line, cells) = (row for row in table.rows if row[1])
    assert (header, [table.number(line, cell) for cell in cells]) == (["a", "b"], [1.5, 2.0])


def test_a_possible_thousands_separator_is_named():
    Path("t").write_text("a;b\n1,234;2\n")
    table = read_table(Path("t"))
    with pytest.raises(InputError, match="line 2: '1,234'"):
        table.number(2, "1,234")


def test_a_possible_thousands_point_is_named():
    Path("t").write_text("a;b\n1.250;2\n")
    with pytest.raises(InputError, match="line 2: the point in"):
        read_table(Path("t"))


def test_notes_may_hold_line_breaks_and_semicolons():
    Path("t").write_text('a,note\n1,"two\nlines"\n2,x; y\n3,x; y\n4,x; y\n5,x; y\n')
    assert read_table(Path("t")).rows[1:3] == [(2, ["1", "two\nlines"]), (4, ["2", "x; y"])]


def test_text_stays_text_in_csv():
    write_csv(Path("t"), ["name", "x"], [["=1+1", -1.5], ['a,"b"', 2]])
    assert Path("t").read_text().splitlines()[1] == "'=1+1,-1.5"
    assert [cells[0] for _, cells in read_table(Path("t")).rows[1:3]] == ["=1+1", 'a,"b"']


def test_a_later_format_is_refused():
    Path("run.json").write_text('{"format": 4}')
    with pytest.raises(InputError, match="upgrade"):
        read_record(Path("run.json"))
