"""Each parser, fed its sample with random damage, gives a value or a message: never a traceback."""

import contextlib
import gzip
import io
import json
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pisa_selectors
from helpers import EXAMPLES, ROOT, need_calamine
from pisa_assessment import load
from pisa_assessment.picking import pick
from pisa_emo import Choice, Integer, Permutation, Problem, Real
from pisa_emo.study.file import read_study
from pisa_models.history.history import History
from pisa_models.problem.files import load_problem
from pisa_protocol.config import Config, make_config
from pisa_protocol.wire import Violation, is_complete, parse_batch
from pisa_support.errors import InputError
from pisa_support.tables.cells import read_table
from pisa_support.text.settings import read_settings
from pisa_variators.problems.knapsack import read_instance
from small_models import read_starts

PIECES = [
    *(bytes([byte]) for byte in b"\n\n\r\t ,,;|\"'#%[]{}()=.-+e019\0\xff"),
    *(b"nan", b"inf", b"1e999", b"-1e308", b"9" * 30, b"9" * 5000, b"null", b"true", b"[]", b"{}"),
    *(b'""', b"\n\n", b"\n#\n", b"//", b"sep=", b"[" * 2000, b"Total", b"max", b"\\ud800"),
    *("²".encode(), "٣".encode(), "\u2028".encode(), b"1,234", b"$", b"\xff\xfe"),
]
PROBLEM = Problem(
    lambda design: (0, 0, 0),
    variables={"x": Real(0, 9), "n": Integer(0, 9)},
    objectives=["a", "b"],
    constraints={"c": "<= 0"},
)
LABELS = Problem(
    lambda design: 0,
    variables={"name": Choice(["A", "#2", "C", 3]), "order": Permutation([1, 2])},
    objectives=["a"],
)


def damaged(data, rng):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 0, 1, 1, 3, 12, 60, len(data)])
        copied = data[rng.randrange(len(data) + 1) :][:30]
        data = data[:start] + rng.choice([b"", copied, *rng.sample(PIECES, 3)]) + data[end:]
    return data


def as_results(path):
    readers = [
        read_table,
        pick,
        lambda p: load([p]),
        lambda p: load([p], header=1, decimal="comma"),
    ]
    readers += [lambda p: read_starts(p, PROBLEM, 1), lambda p: read_starts(p, LABELS, 9)]
    for reader in readers:
        with contextlib.suppress(InputError):
            reader(path)


def npz():
    stream = io.BytesIO()
    np.savez(stream, F=np.eye(2), X=np.eye(2), G=-np.ones((2, 1)))
    return stream.getvalue()


def workbook():
    need_calamine()
    book, stream = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    for row in (["a", "b"], [1.5, 2], [2, 1]):
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


SOLUTION = {"variables": [0.5, [True, False]], "objectives": [1, 2], "constraints": [0]}
STATED = {
    "types": ["Real", "Integer(0, 3)"],
    "directions": ["MINIMIZE"] * 2,
    "constraints": ["<=0"],
}
TABLES = {
    "plain.csv": 'Title\nname,order,x,n,f1 [kg],f2,status\n-,-,m,-,kg,s,-\nA,1 2,1,2,"1.5",2,ok\n'
    "#2,2 1,2,3,2.5,1,failed\nC,1 2,2,3,3,0.5,ok\nmean,,1.7,2.7,2.3,1.2,\n",
    "semicolons.csv": "run;x;n;f1;f2;g1\n1;1,5;2;1.234,5;2 €;-1\n2;2,5;3;4;1 €;0\n",
    "bare.txt": "# a b\n0 1\n0.5 0.5\n\nRun 2\n1 0\n#2 2\n",
    "optuna.csv": ",number,values_0,values_1,params_x,params_n,system_attrs_constraints,state\n"
    '0,0,1.5,2,1,2,"(-1,)",COMPLETE\n1,1,,,2,3,,FAIL\n2,2,2,1,2,3,"(0.5,)",COMPLETE\n',
    "dakota.dat": "%eval_id interface x n obj_fn_1 obj_fn_2 nln_eq_con_1\n1 NO_ID 1 2 1 2 0\n",
    "moea.set": "# Version=5\n# NumberOfVariables=2\n# NumberOfObjectives=2\n"
    '# NumberOfConstraints=1\n# Objective.1.Definition=Maximize("a")\n'
    "# Constraint.1.Definition=Between(0.0,1.0,0.1)\n"
    "//NFE=1\n1 2 3 4 0\n#\n//NFE=9\n1 2 2 3 1\n#\n",
    "FUN.csv": "1.5,2\n2,1\n",
    "platypus.json": json.dumps({"problem": STATED, "result": [SOLUTION] * 2}),
    "pymoo.json": json.dumps({"F": [[1, 2], [2, 1]], "X": [[1, 2], [3, 4]], "CV": [[0], [1]]}),
    "records.json": json.dumps([{"x": 1, "n": 2, "f": [1, 2]}] * 2),
    "columns.json": json.dumps({"a": {"0": 1, "1": 2}, "b": {"0": 2, "1": 1}}),
    "packed.gz": lambda: gzip.compress(b"1 2\n2 1\n", mtime=0),
    "arrays.npz": npz,
    "book.xlsx": workbook,
}


def in_a_run(reader):
    def read(path):
        shutil.copytree(ROOT / "tests/format_1", "run", dirs_exist_ok=True)
        shutil.copy(path, "run")
        reader(Path("run"))

    return read


def on_the_wire(path):
    with contextlib.suppress(Violation):
        if is_complete("ini", data := path.read_bytes()):
            parse_batch("ini", data, Config(2, 2, 2, 2), set())


def stored(name):
    return (ROOT / "tests/format_1" / name).read_bytes


KNAPSACK = "knapsack 1:\n capacity: +9\n item 1:\n  weight: +4\n  profit: +5\n"
EPSILON = pisa_selectors.find("epsilon")
PARSERS = {name: (sample, as_results) for name, sample in TABLES.items()} | {
    "param.txt": ("seed 1\nepsilon 0.1 2\n", lambda p: EPSILON.resolve(read_settings(p))),
    "cfg": ("alpha 2\nmu 2\nlambda 2\ndim 2\n", lambda p: make_config(read_settings(p), p)),
    "knapsack.txt": (KNAPSACK, read_instance),
    "ini": ("6\n0 1.5 2\n1 2 1\nEND\n", on_the_wire),
    "truss.toml": ((EXAMPLES / "truss/truss.toml").read_bytes, load_problem),
    "study.toml": ('selectors = ["semo"]\nvariators = ["lotz"]\nseeds = [1]\n', read_study),
    "run.json": (stored("run.json"), in_a_run(lambda run: (load([run]), pick(run)))),
    "front.csv": (stored("front.csv"), in_a_run(lambda run: (load([run]), pick(run)))),
    "history.jsonl": (stored("history.jsonl"), in_a_run(lambda run: load([run], all_time=True))),
    "evaluations.jsonl": (stored("evaluations.jsonl"), History.open),
    "study.json": (
        '{"format": 1, "runs": ["."], "failed": {"a": "why"}}',
        in_a_run(lambda r: load([r])),
    ),
}


@pytest.mark.parametrize("name", PARSERS)
def test_damage(name):
    sample, parser = PARSERS[name]
    data, path = sample.encode() if isinstance(sample, str) else sample(), Path(name)
    shutil.copytree(EXAMPLES / "truss", ".", dirs_exist_ok=True)
    Path("VAR.csv").write_text("1,2\n3,4\n")
    path.write_bytes(data)
    # The sample itself is sound, so that the damage reaches every stage.
    (pick if parser is as_results else parser)(path)

    @settings(max_examples=40)
    @given(st.integers(0, 2**32))
    def survives(seed):
        path.write_bytes(damaged(data, random.Random(seed)))
        with contextlib.suppress(InputError):
            parser(path)

    survives()
