"""Finding the outputs in what a simulator prints."""

import pytest

from pisa_models.simulators.answers import Answer, read_answer
from pisa_models.simulators.reading.rule import make_rule


@pytest.mark.parametrize(
    "text",
    [
        "iteration 1: A = 9\nA = 1.0D+03 kg\nba = 5\nb [m] ...: -2.5\ndone in 3 s",
        'starting\n{"a": 1}\n{\n "a": 1000, "b": -2.5\n}\nbye',
        "a 1000.\r\n\x1b[32mb\x1b[0m -0.25+001\r\n",
        "step,b,a\n1,0,0\n2,-2.5,1000\ndone",
        "initial a = 3\na = 1000, b = -2.5\nA = 7",
        "a = 3\nfinal a = 1000.\nb=-2.5;",
        "step a b\n1 5 5\n\nWarning: step cut\n2 1000 -2.5 converged\nElapsed 12.5 s",
        "step a b\n---- - -\n1 1000 -2.5\n\nnode u v w\n1 2 3 4\n7 8 9",
        "step a b\n1 1000 9\nfinal b = -2.5",
        "b = 9\nstep a b\n1 1000 -2.5\nstep a b",
        'material,a,b\n"steel","1000","-2.5"',
        '{"history": [{"a": 1, "b": 1}, {"a": 1000, "b": -2.5}]}',
        "step 1 of 2\n1e3, -2.5\nfinished",
    ],
)
def test_answers_amid_chatter(text):
    answer = read_answer(text, ["a", "b"], [], {})
    assert (answer["a"], answer["b"]) == (1000, -2.5)


@pytest.mark.parametrize(
    "last",
    [
        "NaN",
        "*******",
        "1,5",
        "-Infinity",
        "ERROR",
        "1.#INF",
        "1 234.5",
        "2 E+03",
        "4.7k",
        "3 x 10^8",
        "1.5 2.5",
    ],
)
def test_a_broken_last_value_is_not_replaced_by_an_earlier_one(last):
    assert read_answer(f"a = 1\na = {last}\n", ["a"], [], {}) == {"a": last}


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"a = 1\nb = 120\n{other} = 250"
            for other in ("allowable b", "allowable \t b", "max. b", "element 17 b")
        ),
        *(
            f"step a b\n1 5 5\n{row}\ndone"
            for row in ("2 1 1.#QNAN", "2,12.5,", "2 1.2E+01-3.0E+02", "2")
        ),
        "step a b\n1 5 5\nallowable b = 250",
        "a b\n1 2\n\ncpu wall\n0.8 0.9",
        '{"results": {"a": 1, "b": 2}, "limits": {"b": 3}}',
        "a = 1\nb = 1\u00a0300",
    ],
)
def test_in_doubt_there_is_no_number(text):
    assert isinstance(read_answer(text, ["a", "b"], [], {})["b"], str)


def read(text, **keys):
    """The outputs drag and lift; `keys` are those of lift."""
    rules = {"drag": make_rule({}), "lift": make_rule(keys)}
    return Answer(text, rules, list(rules)).values()


@pytest.mark.parametrize(
    "text",
    [
        "flow time,drag,lift,power,state\n7,0.75,41,900,no restart\n",
        "flow time;drag [N];lift [N]\n6;1;2\n7;0.75;41;\n",
        "flow time\tdrag\tlift\n7\t0.75\t41\n",
        "flow time   drag   lift   power\n        7   0.75     41     900\n",
        "| run | drag | lift |\n|---|---|---|\n| 1 | 0.75 | 41 |\n",
        "# drag lift\n0.75,41\n",
        "   drag  lift\n0  0.75    41\n",
        "step drag lift\n (-) (N) (N)\n1 2 3\n2 0.75 41 (eps=1e-9)\n",
        "step drag lift\n1 2 3\n2 0.75 41 (took 3 s)\n3 steps in all\n",
        "t drag\n1 5\n2 0.75\n\nt lift\n1 5\n2 41\n",
        "drag =\n\n    0.7500\n\n\nlift =\n\n    41\n\n",
        "{'drag': np.float64(0.75), 'lift': 41}\n",
        'RESULT {"drag": 0.75, "lift": 41}\n',
        '{"drag": nan, "lift": -inf}\n{"drag": 0.75, "lift": 41, "note": nan}\n',
        '[\n {"drag": 1, "lift": 2},\n {"drag": 0.75, "lift": [41]}\n]\n',
        '<out drag="0.75" lift="41"/>\n',
        "name,value\ndrag,0.75\nlift,41\n",
        "iter 1: drag = 3, lift = 4\niter 2: drag = 2, lift = 5\nResult: drag = 0.75, lift = 41\n",
        'iter 1: drag = 3, lift = 4\n{"drag": 0.75, "lift": 41}\n',
        "12:00:01 INFO drag=3 lift=4\n12:00:02 INFO drag=0.75 lift=41\n",
        '{"drag": 0.75, "lift": 41}\ndrag = 0.75\nlift = 41.0\n',
        "lift = 7\nlift = 8\ndrag = 0.75\nlift = 41\n",
        "target lift = 50\nlift (required) = 45\ndrag = 0.75\nlift = 41\n",
        "Initial design:\n  drag = 2\n  lift = 3\nBest design:\n  drag = 0.75\n  lift = 41\n",
        "total drag = 0.75 N\ntotal lift = 41 N\ncomputing drag and lift took 3 s\n",
        'drag = 3\nlift = 4\ndrag = 2\nlift = 5\n{"drag": 0.75, "lift": 41}\n',
        "Mon Jan 2 23:59:59 drag=3 lift=4\nTue Jan 3 00:00:01 drag=0.75 lift=41\n",
        "status,drag,lift\nrunning,1,2\ndone,0.75,41\n",
        "DRAG ...... 0.75\nLIFT ...... 41\n",
    ],
)
def test_each_format_is_read_by_its_own_marks(text):
    answer = read(text)
    assert (answer["drag"], answer["lift"]) == (0.75, 41)


def test_of_one_value_in_two_formats_the_longer_counts():
    assert read('{"drag": 0.74996, "lift": 41}\ndrag = 0.75\n')["drag"] == 0.74996


@pytest.mark.parametrize(
    "text",
    [
        '{"drag": 1, "lift": 2}\n{"drag": -nan, "lift": -nan}\n',
        '{"drag": 1, "lift": 2}\n{"drag": 3, "lift": null}\n',
        '{"drag": 1, "lift": 2}\n{"drag": 3, "lift": 4',
        '{"drag": 1, "lift": 2}\n{"dr',
        '{"drag": 1, "lift": 2}\n{"drag": 1}\n',
        '{"runs": [{"drag": 1, "lift": 2}, {"drag": 3}]}\n',
        '{"drag": 1, "lift": 2}\nlift = NaN\n',
        "drag = 1\nlift = 2\ndrag = 3\n",
        "drag = 1\nlift = 2\ndra",
        "drag = 1.000\nlift = 2.125\ndrag = 3.000\nlift = 4.1",
        "drag = 1\nlift = NaN\nmax lift = 3\n",
        "drag = 1\nrequired lift = 3\n",
        "drag = 1\nlift =\n\n  1.0e+03 *\n\n  4.1\n",
        "drag = 1\nlift =\n\n  4.1\n  4.2\n",
        "step drag lift\n1 2 3\n2 solver blew up here\n",
        "step,drag,lift\n1,2,3\n2,,\n",
        "step,drag,lift\n1,2,3\n2,0,75,41\n",
        "drag;lift\n0,75;41,5\n",
        "0,75\n41,5\n",
        "0,75 41,5\n",
        "1 2\n3 nan\n",
        "1 2\n3\n",
        *(f"drag = 1\nlift = {text}\n" for text in ("9 / 2", "9 -> 4", "1, 2, 3", "4.7 k")),
        "drag = 1\nlift 1 of 2 computed\n",
        "drag 1\nlift 2\ndrag failed\nlift failed\n",
        "drag = 1\nlift = 2\n# lift = 3\n",
        "cycle 1: drag = 1, lift = 2\ncycle 2: diverged\n",
        "cycle 1: lift = 2, drag = 1\ncycle 2: drag = 3\n",
        "step drag lift\n1 2 3\n2 4 5\n\n640 480 8\n",
        '{"type": "result", "drag": 1, "lift": 2}\n{"type": "limits", "drag": 3, "lift": 4}\n',
    ],
)
def test_an_earlier_or_another_value_never_stands_in(text):
    assert not isinstance(read(text).get("lift"), float)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("lift = 41\nlift (permissible) = 60", {"label": "lift"}),
        ("wing lift = 41\ntail lift = 6", {"label": "wing lift"}),
        ("Wing: lift = 41\nTail: lift = 6", {"label": "wing lift"}),
        ("wing:\n  lift: 41\ntail:\n  lift: 6", {"label": "wing lift"}),
        ("[wing]\nlift = 41\n[tail]\nlift = 6", {"take": "first"}),
        ("lift = 41 N\nlift = 9.2 lbf", {"unit": "N"}),
        ("lift [N] = 41\nlift [kN] = 0.041", {"unit": "N"}),
        ("lift = 41\nlift: 0.02 s", {"format": "="}),
        ('{"lift": 41}\nlift = 6', {"format": "json"}),
        ('{"wing": {"lift": 41}, "tail": {"lift": 6}}', {"label": "wing.lift"}),
        ("element 1 lift = 41\nelement 2 lift = 6", {"take": "max"}),
        ("node drag lift\n1 1 41\n2 1 6", {"take": "max"}),
        ("name,drag,lift\nwing,1,41\ntail,1,6", {"take": "first"}),
        ("drag,lift (N),lift (kN)\n1,41,0.041", {"unit": "N"}),
    ],
)
def test_an_ambiguity_names_the_key_that_settles_it(text, keys):
    doubt = read(f"{text}\n")["lift"]
    assert doubt.is_ambiguous and f"{next(iter(keys))} = " in doubt.reason
    assert read(f"{text}\n", **keys)["lift"] == 41


REPORT = """\
 TOTAL WEIGHT (kg) ....... 17.5

 forces for step A and time 1.0

   1   2.0E+00  -8.0E+00
   2   4.0E+00-1.0E+01
   3   6.0E+00   3.0E+00

 forces for step B and time 2.0

   1   1.0E+00   5.0E+01
   2   1.0E+00   7.0E+01

 PORTS
   No.  Name    State   Flow    Head
   ---  ------  -----  -----   -----
     1  inlet   open    3.25
     2  outlet                  12.0
 peak = 4
 peak = 9
 peak = 2
"""


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        ({"after": "TOTAL  WEIGHT"}, 17.5),
        ({"after": "forces", "column": 3, "take": "first"}, -8),
        ({"after": "forces", "column": 3, "take": "last"}, 70),
        ({"after": "forces", "column": 2, "take": 3}, 6),
        ({"after": "forces", "column": -1, "take": "maxabs", "block": "first"}, 10),
        ({"after": "forces", "column": 3, "take": "min", "block": 2}, 50),
        ({"after": "forces", "column": 2, "take": "sum", "block": "all"}, 14),
        ({"after": "step A", "column": 2, "take": "mean"}, 4),
        ({"after": "step A", "column": [2, 3], "take": "max"}, 6),
        ({"after": ["WEIGHT", "step B"], "row": 2, "column": 3}, 70),
        ({"after": "forces", "row": 2, "column": 3, "take": "first"}, -10),
        ({"after": "PORTS", "row": "outlet", "column": "Head"}, 12),
        ({"after": "PORTS", "row": 1, "column": "Flow"}, 3.25),
        ({"label": "peak"}, 2),
        ({"label": "peak", "take": "max"}, 9),
        ({"label": "peak", "take": -2}, 9),
        ({"pattern": r"peak = (\S+)"}, 2),
        ({"pattern": r"peak = (\S+)", "take": "sum"}, 15),
        ({"pattern": r"forces.*\s+1\s+(\S+)", "take": "first"}, 2),
    ],
)
def test_saying_where_a_value_is(keys, value):
    assert read(REPORT, **keys)["lift"] == value


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"pattern": r"forces.*\s+1\s+(\S+)"}, 'take = "first"'),
        ({"pattern": r"^ +1 +(\S+E\S+)"}, 'take = "first"'),
        ({"after": "forces", "column": 3, "take": "max"}, 'block = "first"'),
        ({"after": "step A", "column": 2}, "take = "),
        ({"after": "forces for step A"}, "add column"),
        ({"after": "step A", "column": 9, "take": "max"}, "only 3 columns"),
        ({"after": "step A", "row": 8, "column": 2}, "nothing that the rule asks for"),
        ({"after": "forces", "column": 2, "block": 3, "take": 1}, "more than the 2"),
        ({"after": "PORTS", "row": "outlet", "column": "Flow"}, "no cells stand below"),
        ({"after": "PORTS", "row": "outlet", "column": -2}, "outlet, not a number"),
        ({"label": "peak", "take": 4}, "more than the 3"),
        ({"pattern": r"step A.*\s+1\s+([\d.]+)"}, "only a part of the number"),
        ({"pattern": r"WEIGHT.*(\d\.\d)"}, "only a part of the number"),
    ],
)
def test_a_rule_that_leaves_doubt_says_so(keys, complaint):
    assert complaint in read(REPORT, **keys)["lift"].reason


def test_a_damaged_repeat_spoils_a_pattern_and_a_maximum():
    text = "round 1 lift is 2.5\nround 2 lift is 3.5\n"
    assert read(text, pattern=r"lift is ([\d.]+)")["lift"] == 3.5
    for keys in ({"pattern": r"lift is ([\d.]+)"}, {"after": "lift is", "take": "max"}):
        assert isinstance(read(f"{text}round 3 lift is NaN\n", **keys)["lift"], str)


def test_a_word_that_comes_and_goes_shifts_no_column():
    text = "FIELD\n 0 1.5 LEFT 7.0 8.0\n 1 1.5 5.0 6.0\n"
    assert "unlike the first" in read(text, after="FIELD", row=1, column=4)["lift"].reason
    assert read(text, after="FIELD", row=1, column=-2)["lift"] == 5


def test_a_column_of_csv_and_a_list_in_json():
    table = 'time (s),"lift, total",drag\n0,1,9\n1,-7,9\n2,3,9\n'
    assert read(table, column="lift, total", take="maxabs")["lift"] == 7
    assert read(table, column=2, take="mean")["lift"] == -1
    assert read('{"drag": 1, "lift": [1, 5, 3]}', take="max")["lift"] == 5


@pytest.mark.parametrize(
    ("ending", "lift"),
    [("", 4999), ("\nnode u v w\n" + "1 2 3 4\n" * 999, 4999), ("5000 1\n", "damaged")],
)
def test_a_long_table_ends_where_it_ends(ending, lift):
    text = "step drag lift\n" + "".join(f"{k} 1.5 {k}\n" for k in range(5000)) + ending
    assert read(text)["lift"] == lift
