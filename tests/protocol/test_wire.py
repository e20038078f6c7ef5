"""The content of the data files, and the encoding of constraints and signs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pisa_protocol import encoding, wire
from pisa_protocol.config import Config
from pisa_protocol.roles import Batch

CONFIG = Config(2, 2, 2, 2)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=4, max_size=4))
def test_floats_round_trip(values):
    batch = Batch(np.array([0, wire.MAX_ID]), np.array(values).reshape(2, 2))
    back = wire.parse_batch("var", wire.format_batch(batch), CONFIG, set())
    assert back.objectives.tobytes() == batch.objectives.tobytes()
    assert back.ids.tolist() == batch.ids.tolist()


def test_written_files_suit_the_pickiest_reader():
    assert wire.format_ids(np.array([3, 0])) == b"2\n3\n0\nEND"
    assert wire.format_batch(Batch(np.array([7]), np.array([[0.5, 2.0]]))) == b"3\n7 0.5 2\nEND"
    assert {len(data) for data in wire.STATE_BYTES.values()} == {2}
    assert [wire.parse_state(data) for data in wire.STATE_BYTES.values()] == list(range(12))


def test_reading_is_generous():
    data = b"\xef\xbb\xbf 6 \r\n0 1.234560E+00 1.0E-5 \r\n\r\n1.0\t1.0D+03 -.5\r\nend\r\n"
    assert wire.is_complete("var", data)
    assert wire.parse_batch("var", data, CONFIG, set()).objectives.tolist() == [
        [1.23456, 1e-5],
        [1000, -0.5],
    ]


def test_every_prefix_is_incomplete():
    data = wire.format_ids(np.arange(12))
    assert not any(wire.is_complete("arc", data[:length]) for length in range(len(data)))


@pytest.mark.parametrize(
    ("data", "line", "rule"),
    [
        (b"9\n0 1 1\n1 1 1\n2 1 1\nEND", 1, "the count is 9, but lambda"),
        (b"6\n0 1 1\nEND", 1, "but 3 values follow"),
        (b"6\n0 1 1\n0 1 1\nEND", 3, "ID 0 is repeated"),
        (b"6\n0 1 1\n5 1 1\nEND", 3, "still in the archive"),
        (b"6\n-1 1 1\n2 1 1\nEND", 2, "not an ID"),
        (b"6\n99999999999999999999 1 1\n2 1 1\nEND", 2, "not an ID"),
        (b"6\n0 1 1\n1 nan 1\nEND", 3, "not a finite number"),
        (b"6\n0 1 1e999\n1 1 1\nEND", 2, "not a finite number"),
        (b"6\n0 1 1_0\n1 1 1\nEND", 2, "not a finite number"),
        (b"6\n0 1,5 1\n1 1 1\nEND", 2, "decimal point"),
        (b"END", 1, "must start with its count"),
    ],
)
def test_bad_batches(data, line, rule):
    with pytest.raises(wire.Violation, match=rule) as caught:
        wire.parse_batch("var", data, CONFIG, {5})
    assert caught.value.line == line


@pytest.mark.parametrize(
    ("arc", "sel", "rule"),
    [
        (b"0\nEND", b"2 0 0 END", "at least one"),
        (b"2 0 0 END", b"2 0 0 END", "repeated"),
        (b"1 7 END", b"2 7 7 END", "unknown"),
        (b"1 0 END", b"2 0 1 END", "must be in arc"),
        (b"1 0 END", b"1 0 END", "mu is 2"),
    ],
)
def test_bad_selections(arc, sel, rule):
    with pytest.raises(wire.Violation, match=rule):
        wire.parse_selection(arc, sel, CONFIG, {0, 1})


def test_an_absurd_count_is_refused_before_end_arrives():
    with pytest.raises(wire.Violation, match="past the limit"):
        wire.is_complete("arc", b"1000000000000\n1\n")


MAGNITUDES = st.floats(1e-60, 1e60)


@given(st.lists(MAGNITUDES | MAGNITUDES.map(lambda value: -value) | st.just(0.0), min_size=1))
def test_encoding_keeps_order_and_every_bit(values):
    costs = np.unique([*values, *(np.nextafter(value, 2e60) for value in values if value)])[:, None]
    sent = encoding.encode(costs, np.zeros(len(costs)))
    assert sent.min() > 0 and (np.diff(sent[:, 0]) > 0).all()
    assert (encoding.decode_signs(sent) == costs).all()
    assert not encoding.is_infeasible(sent).any()


def test_feasible_beats_infeasible_and_less_violation_beats_more():
    violation = np.array([0, 1e-300, 1e-9, 1, 1 + 1e-12, 1e300, np.inf])
    costs = np.array([[1e60, 1e60]] + [[-5.0, -5.0]] * 6)
    sent = encoding.encode(costs, violation)
    assert (np.diff(sent, axis=0) > 0).all() and sent.max() < 1e99
    assert encoding.is_infeasible(sent).tolist() == [False] + [True] * 6


WORDS = [
    "0",
    "1",
    "2",
    "6",
    "-1",
    "1.0",
    "1.5",
    "1e2",
    "1E400",
    "01",
    "1.",
    "",
    "[1]",
    "true",
    "2147483648",
]


@given(st.lists(st.sampled_from(WORDS[:3]) | st.sampled_from(WORDS), min_size=5, max_size=7))
def test_our_own_layout_is_read_like_any_other(words):
    def outcome(parse, *contents, end):
        try:
            return [part.tolist() for part in parse(*(text.encode() + end for text in contents))]
        except wire.Violation as violation:
            return str(violation)

    for parse, *contents in [
        (lambda data: wire.parse_batch("var", data, CONFIG, {2}), "6\n" + " ".join(words)),
        (
            lambda arc, sel: wire.parse_selection(arc, sel, CONFIG, {0, 1, 100}),
            *("2\n" + "\n".join(words[start : start + 2]) for start in (0, 2)),
        ),
    ]:
        assert outcome(parse, *contents, end=b"\nEND") == outcome(parse, *contents, end=b"\tEND")
