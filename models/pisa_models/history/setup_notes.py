"""In words: what dropping cases has saved, and how well the fidelities agree."""

import numpy as np

from pisa_models.history.history import History, State
from pisa_protocol.roles import Floats
from pisa_support.text.phrases import counted

_MOST_NAMES = 6


def setup_notes(history: History) -> list[str]:
    """Empty for a problem without cases and fidelities."""
    ended = history.states != State.PENDING
    spared = [cases for row, cases in history.lacking.items() if ended[row]]
    notes = [
        f"{counted(len(spared), 'design')} went without {counted(sum(map(len, spared)), 'call')}; "
        "a design stands on the front only with all its cases"
    ] * bool(spared)
    notes += [_fidelity_note(history, level) for level in range(len(history.fidelities) - 1)]
    if None in history.problem.fidelities.costs:
        notes.append(
            "a fidelity's cost was measured, so the run is not reproducible; give its relative_cost"
        )
    return notes


def _fidelity_note(history: History, level: int) -> str:
    name, last = history.fidelities[level], history.fidelities[-1]
    rows = history.rows(State.OK)
    coarse, fine = (rows[history.levels[rows] == k] for k in (level, len(history.fidelities) - 1))
    _, own, theirs = np.intersect1d(
        history.numbers[coarse], history.numbers[fine], return_indices=True
    )
    note = f"{counted(len(coarse), 'result')} at '{name}', which costs {history.costs[level]:.2g}"
    if not len(own):
        return f"{note}, and {len(fine):,} at '{last}'"
    goals = history.problem.goals
    pairs = [history.values[coarse[own]], history.values[fine[theirs]]]
    for side, chosen in enumerate((coarse[own], fine[theirs])):
        pairs[side][[row in history.lacking for row in chosen.tolist()]] = np.nan
    parts = [
        f"{goal} {words}"
        for goal, one, other in zip(goals.names, pairs[0].T, pairs[1].T, strict=True)
        if goal not in goals.formulas.early and (words := _agreement(one, other))
    ]
    return (
        f"{note}, and {len(fine):,} at '{last}'. On {counted(len(own), 'design')} with both, "
        f"'{name}' gives {'; '.join(parts[:_MOST_NAMES]) or 'nothing to compare'}"
    )


def _agreement(coarse: Floats, fine: Floats) -> str:
    """The median and the worst difference, and from three designs on their correlation."""
    is_known = np.isfinite(coarse) & np.isfinite(fine)
    coarse, fine = coarse[is_known], fine[is_known]
    if np.array_equal(coarse, fine):
        return "exactly" if len(fine) else ""
    # A share of a value near zero says nothing.
    is_relative = bool((fine > 0).all() or (fine < 0).all())
    errors = 100 * (coarse - fine) / np.abs(fine) if is_relative else coarse - fine
    usual, worst = (
        f"{float(f'{error:.2g}'):+g}{'%' * is_relative}"
        for error in (np.median(errors), errors[np.abs(errors).argmax()])
    )
    words = f"off by {usual}, at worst {worst}"
    if len(fine) > 2 and np.ptp(coarse) and np.ptp(fine):
        words += f", correlation {np.corrcoef(coarse, fine)[0, 1]:.3f}"
    return words
