"""Known values, printed in many layouts: the reader returns them or fails, and never others."""

import random
import re

from hypothesis import example, given, settings
from hypothesis import strategies as st

from pisa_models.simulators.answers import read_answer

NAMES = ["torque", "loss", "ripple"]
CHATTER = [
    "",
    "assembling 1200 equations",
    "Warning: step size cut to 0.5",
    "elapsed = 3.2 s",
    "----------",
    "peak_torque = 77",
    "torque_limit: 500",
    "computing torque and loss now",
    "[mesh] 4 regions, 93 cells",
]
NUMBERS = [
    "{:.4f}".format,
    "{:.6e}".format,
    "{:+.3E}".format,
    lambda value: f"{value:.8E}".replace("E", "D"),
]
BROKEN = ["nan", "NaN", "-nan", "********", "1.#QNAN"]


def pairs(form, between):
    return lambda step, names, texts: between.join(map(form.format, names, texts))


def row(between, form="{}"):
    return lambda step, names, texts: between.join(map(form.format, [step, *texts]))


def header(between, form="{}", first="step"):
    return lambda names: between.join(map(form.format, [first, *names]))


def as_json(opening, between, closing):
    body = pairs('"{}": {}', between)
    return lambda *given: opening + re.sub(r" \+", " ", body(*given).replace("D", "E")) + closing


#: A header, if any, and one iteration.
LAYOUTS = [
    (None, pairs("{} = {}", "\n")),
    (None, pairs("  {}: {} Nm", "\n")),
    (None, pairs("{} [SI] ....: {}", "\n")),
    (None, pairs("{}={}", ", ")),
    (None, pairs("{} {}", "\n")),
    (None, pairs("{} =\n\n   {}\n", "\n")),
    (None, lambda step, *rest: f"iter {step}: " + pairs("{} = {}", "  ")(step, *rest)),
    (None, as_json("{", ", ", "}")),
    (None, as_json('{\n "out": {\n  ', ",\n  ", "\n }\n}")),
    (header(","), row(",")),
    (header(";", '"{}"'), row(";")),
    (header(",", first="time step"), row(", ")),
    (header("\t"), row("\t")),
    (header(" "), row(" ")),
    (header("", "{:>18}", "time step"), row("", "{:>18}")),
    (header(" | "), row(" | ")),
]


def printout(rng):
    """What precedes the last iteration, that iteration, and its values; None for a broken one."""
    (head, iteration), number = rng.choice(LAYOUTS), rng.choice(NUMBERS)
    names = rng.sample(NAMES, rng.randint(2, 3))

    def chatter():
        return rng.sample(CHATTER, rng.randint(0, 2))

    def draw():
        return [number(rng.uniform(-1, 1) * 10 ** rng.randint(0, 4)) for _ in names]

    lines = [*chatter(), *([head(names)] if head else [])]
    for step in range(1, repeats := rng.randint(1, 5)):
        lines += [iteration(step, names, draw()), *chatter()]
    texts = draw()
    values = {n: float(text.replace("D", "E")) for n, text in zip(names, texts, strict=True)}
    if rng.random() < 0.25:
        texts[place := rng.randrange(len(names))] = rng.choice(BROKEN)
        values[names[place]] = None
    last = iteration(repeats, names, texts) + "\n"
    return "".join(f"{line}\n" for line in lines), last, values, repeats, chatter()


def numbers_in(text, values):
    answer = read_answer(text, list(values), [], {})
    return {name: answer[name] for name in values if isinstance(answer.get(name), float)}


@settings(max_examples=600)
@given(st.integers(0, 2**32))
def test_a_whole_printout_gives_the_last_values(seed):
    earlier, last, values, _, after = printout(random.Random(seed))
    text = earlier + last + "".join(f"{line}\n" for line in after)
    found = numbers_in(text.replace("\n", "\r\n") if seed % 3 == 0 else text, values)
    assert found.items() <= values.items(), text
    assert None in values.values() or found == values, text


@settings(max_examples=600)
@given(st.integers(0, 2**32))
@example(650522)
@example(4535)
def test_a_printout_that_breaks_off_gives_them_or_fails(seed):
    earlier, last, values, repeats, _ = printout(rng := random.Random(seed))
    cut = rng.randint(len(last) - len(last.lstrip()) + 1, len(last))
    # A lone number that lacks its last digits cannot be told from a shorter one.
    while repeats == 1 and cut < len(last) and not last[cut - 1].isspace():
        cut += 1
    found = numbers_in(earlier + last[:cut], values)
    assert len(found) < len(values) or found == values, earlier + last[:cut]
