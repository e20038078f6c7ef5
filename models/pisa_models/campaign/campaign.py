"""Asking and telling over a history, a strategy and a budget. It starts no process.

The selector gets lambda finished designs at a time, however they come about:

- By generations, a design is asked for once nothing is in flight and the selector has answered.
- With `async`, and by hand, each is bred when someone is free, from the latest parents.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from pisa_models.campaign.calls import EvaluationRequest
from pisa_models.campaign.case_queue import CaseQueue
from pisa_models.campaign.first_population import first_population, genomes_of
from pisa_models.campaign.population import UNLOGGED, Population
from pisa_models.campaign.replay import Replay
from pisa_models.campaign.strategies import Offspring, ProposalRequest, Repeats, strategy_for
from pisa_models.campaign.wire import WireValues
from pisa_models.designs import Design
from pisa_models.history.history import History, State
from pisa_models.history.keys import keys_of
from pisa_models.history.log import Evaluation, EvaluationBatch
from pisa_models.options import ModelOptions
from pisa_models.problem.definition import Problem
from pisa_models.problem.setups import Setup
from pisa_models.problem.space import DesignArray
from pisa_protocol.config import Config
from pisa_protocol.roles import Batch, Floats, Ints
from pisa_support.parameters import Values, per_objective
from pisa_support.text.phrases import counted
from pisa_variators.operators.base import Variation
from pisa_variators.operators.variations import VARIATION
from pisa_variators.outline import SURROGATE
from pisa_variators.stopping import WHOLE_BUDGET, Limits
from pisa_variators.tracking import Tracker

# So many designs in a row that cost nothing, over at least so many generations, end a run.
_FRUITLESS_DESIGNS, _FRUITLESS_GENERATIONS = 2000, 20
# After so many, a result in flight is more use than further breeding.
_STUCK = 50


def limits_for(problem: Problem, config: Config, values: Values) -> Limits:
    """A surrogate spends the whole budget, and a design takes a call for each case."""
    if VARIATION.get(values) == SURROGATE:
        values = values | {WHOLE_BUDGET.name: True}
    return Limits(config, values, len(problem.cases.names) or 1)


class Campaign:
    """`starts` are designs for the first population; a variable that they lack is drawn."""

    def __init__(
        self,
        history: History,
        variation: Variation,
        config: Config,
        values: Values,
        starts: Sequence[Design] = (),
        *,
        keeps_numbers: bool = False,
    ) -> None:
        """With `keeps_numbers`, no number is given out twice, not even a withdrawn one."""
        problem, options = history.problem, ModelOptions(values)
        self.history, self._config, self._space = history, config, problem.space
        self._is_async, is_guided = options.asynchronous, VARIATION.get(values) == SURROGATE
        self.limits = limits_for(problem, config, values)
        self.tracker, self._planned = Tracker(config, values), self.limits.planned_generations()
        offset = per_objective(values, ModelOptions.offset, config.dim)
        self._wire = WireValues(problem.goals.maximise, offset)
        #: From costs, violations and MO-CMA-ES's penalties to what the selector is sent.
        self.to_wire: Callable[[Floats, Floats, Floats], Floats] = self._wire
        self._strategy = strategy_for(history, variation, values)
        self._repeats = Repeats(history, config, values) if problem.noisy else None
        #: Why no further generation begins.
        self.ended: str | None = None
        #: How many generations were handed over and begun, and what the last still lacks.
        self.generations, self._begun, self._lacking = 0, 1, config.alpha
        self._bred = self._fruitless = 0
        self._refused, self._least_refused = set[bytes](), math.inf
        self._designs = self._space.conditions.count_designs()
        self._queue = CaseQueue(history, is_guided) if problem.cases else None
        can_replay = not (self._is_async or is_guided or history.was_ever_edited)
        while can_replay and self._queue and self._queue.next_unfinished(math.inf) is not None:
            pass
        # A line of a case that has been removed may count again one day.
        keeps_numbers |= history.was_ever_edited and history.has_setups
        # New designs come after the known results, unless format 2 has put those last.
        numbers, first_paid = history.numbers, history.numbers[history.calls > 0].min(initial=2**62)
        self._number = int(
            numbers[keeps_numbers | (numbers < first_paid) & (history.calls == 0)].max(initial=0)
        )
        self._replay = Replay(history, can_replay)
        if not can_replay:
            variation.rng.bit_generator.advance(int(np.count_nonzero(history.calls)) << 64)  # type: ignore[attr-defined]
        #: What is left of the first population, and the rows of those that have results already.
        self._first, self._first_rows = first_population(
            history, self._strategy, config.alpha, starts
        )
        #: What was last put in line, of which copies fill a generation that is cut short.
        self._last = self._first[:1].copy(), [UNLOGGED]
        if self._strategy.is_sequential:
            self._first = self._first[: len(self._first_rows) + len(starts)]
        self.population = Population(history, self._first)
        if not can_replay:
            self._catch_up()

    # The budget

    @property
    def evaluations(self) -> int:
        """What has been spent, rounded up. A replay counts only as far as it has come."""
        return max(math.ceil(self.history.spent) - self._replay.unseen_calls, 0)

    @property
    def _committed(self) -> float:
        return round(self.history.spent + self.history.owed - self._replay.unseen_calls, 9)

    @property
    def left(self) -> float:
        """What the budget allows beyond everything in flight."""
        return (self.limits.evaluations or math.inf) - self._committed

    def _begin_generation(self) -> bool:
        if not self._replay.is_catching_up and not self.ended:
            counts = self._begun, self._committed
            limit = self._exhausted() or self.limits.reached(*counts, self.tracker.stagnant)
            if limit and self._replay.unseen and not self.limits.counts_reached(*counts):
                self._catch_up()
            else:
                self.ended = limit
        if not self.ended:
            self._begun, self._lacking = self._begun + 1, self._config.lambda_
        return not self.ended

    def _exhausted(self) -> str | None:
        history = self.history
        wanted = self._designs - len(self._refused)
        if history.distinct >= wanted and not (history.problem.noisy or self._replay.unseen):
            # Some may lie outside the ranges, or between two steps.
            rows = history.rows(State.OK, State.FAILED)
            logged = history.evaluations(rows[history.firsts[rows] == rows])
            if history.distinct - sum(not self._space.holds(e.design) for e in logged) >= wanted:
                return "every design has been evaluated"
        patience = max(_FRUITLESS_GENERATIONS * self._config.lambda_, _FRUITLESS_DESIGNS)
        return "the search finds no new design" if self._fruitless >= patience else None

    # Asking and telling

    def ask(self, count: int, fixed: Mapping[int, float] | None = None) -> list[EvaluationRequest]:
        """Up to so many calls; but by generations, plain variation gives a whole one.

        There are none while the selector or the results in flight have to come first. `fixed`
        gives some of a genome's columns.
        """
        requests = self._open_cases(count)
        while (room := self._room(count - _size(requests))) > 0:
            if not (self._lacking or self._begin_generation()):
                break
            requests += self._add_offspring(int(min(room, self._lacking)), fixed or {})
            requests += self._open_cases(count - _size(requests))
        return requests

    def _open_cases(self, count: int) -> list[EvaluationRequest]:
        """Further calls of the designs that have been begun, in this run or an earlier one."""
        if not (queue := self._queue):
            return []
        queue.settle()
        requests = queue.take(count if self._is_async else math.inf)
        # By generations, what is worth finishing must not depend on which result came first.
        may_begin = self._is_async or not self.history.counts[State.PENDING]
        while may_begin and _size(requests) < count and self.limits.affordable(-math.inf):
            if (row := queue.next_unfinished(self.left)) is None:
                break
            if self.history.is_eligible[row] and row not in self._replay.unseen:
                self._replay.unseen.append(row)
            requests += queue.take(count - _size(requests) if self._is_async else math.inf)
        return requests

    def tell(self, results: Sequence[Evaluation] | EvaluationBatch) -> None:
        """Log the results of calls that were asked for."""
        self.history.append(results)

    def _room(self, count: int) -> float:
        population, pending = self.population, self.history.counts[State.PENDING]
        if not self._is_async:
            if pending or len(population.offered) or len(population.waiting) >= self._wanted:
                return 0
            return count if self._strategy.is_sequential and not self._replay.unseen else math.inf
        if self._replay.unseen:
            return self._wanted - population.finished()
        if self._queue and self._queue.may_save and self.limits.affordable(self._committed) < 1:
            return 0  # It is too early to call the budget spent.
        if self._queue or len(self.history.fidelities) > 1:
            # One design may take all free workers, and the next another fidelity.
            return min(self._ahead_room(count), 1)
        return self._ahead_room(count)

    def _ahead_room(self, count: int) -> int:
        population, pending = self.population, self.history.counts[State.PENDING]
        # Running far ahead of a slow selector would spend the budget on old parents.
        is_ahead = population.finished() >= self._wanted + pending + count
        return 0 if is_ahead or (pending and self._fruitless >= _STUCK) else count

    def _add_offspring(self, count: int, fixed: Mapping[int, float]) -> list[EvaluationRequest]:
        affordable = self.limits.affordable(self._committed)
        if not self._bred:
            affordable = max(affordable, min(self.left / self.limits.calls, 1))
        # Designs that an edit has put outside have used their generations all the same.
        is_spent = self.history.was_ever_edited and self._begun <= self.history.last_generation
        if self._replay.is_catching_up:
            unseen = self._replay.unseen
            self._add_logged([unseen.popleft() for _ in range(min(count, len(unseen)))])
        elif self._first_rows:
            rows, self._first_rows = self._first_rows[:count], self._first_rows[count:]
            self._first = self._first[len(rows) :]
            self._add_logged(rows)
        elif affordable < 1 or self.limits.counts_reached(self._begun - 1 + is_spent):
            # Copies of the last ones fill the generation.
            genomes, rows = self._last
            chosen = np.arange(count) % len(rows)
            self._add(Offspring(genomes[chosen], []), [rows[place] for place in chosen])
        else:
            return self._add_new(int(min(count, affordable)), fixed)
        return []

    def _add_logged(self, rows: list[int]) -> None:
        self._add(Offspring(genomes_of(self.history, rows), []), rows)

    def _add(self, offspring: Offspring, rows: list[int], slots: Ints | None = None) -> None:
        population, (genomes, _, parents, penalties, *_) = self.population, offspring
        slots = population.free_slots(len(rows)) if slots is None else slots
        if parents is None:
            self._strategy.variation.adopt(slots, genomes, population.archive)
        population.add(slots, genomes, rows, parents, penalties)
        self._last, self._bred = (genomes, rows), self._bred + len(rows)
        self._lacking -= len(rows)

    def _add_new(self, count: int, fixed: Mapping[int, float]) -> list[EvaluationRequest]:
        history = self.history
        if len(self._first) and not fixed:
            genomes, self._first = self._first[:count], self._first[count:]
            slots = self.population.free_slots(len(genomes))
            offspring = Offspring(genomes, [""] * len(genomes))
        else:
            slots = self.population.free_slots(count)
            offspring = self._propose(slots, fixed)
        designs, level = self._space.decode(offspring.genomes), offspring.level
        for place, row in offspring.logged.items():
            designs[place] = np.fromiter(next(history.evaluations([row])).design.values(), object)
        keys = keys_of(designs)
        refusals = self._refusals(designs)
        if self._replay.unseen and not self._replay.retraces(keys, refusals, self._number):
            self._catch_up()
            return []
        before = self._committed
        rows, new, numbers = self._rows_for(keys, refusals, level)
        origins = [offspring.origins[place] for place in new]
        history.reserve(numbers, [keys[place] for place in new], origins, level)
        setup = Setup("", history.fidelities[level])
        request = EvaluationRequest(numbers, designs[new], origins, self._begun, setup=setup)
        if self._queue:
            self._queue.add(request, None if offspring.risks is None else offspring.risks[new])
            for row in rows:
                if row != UNLOGGED and history.states[row] == State.INCOMPLETE:
                    self._queue.reopen(row, self.left)
        # The selector gets only what has been evaluated at the last fidelity.
        if is_last := setup.fidelity == history.fidelities[-1]:
            self._add(offspring, rows, slots)
        else:
            self._strategy.note_coarse([rows[place] for place in new], offspring.genomes[new])
        self._note_unpaid(
            offspring, slots if is_last else None, new, refusals, self._committed > before
        )
        return [request] if new and not self._queue else []

    def _propose(self, slots: Ints, fixed: Mapping[int, float]) -> Offspring:
        population, strategy, parents = self.population, self._strategy, self.population.parents
        if self._is_async and len(parents):
            turn = self._bred + np.arange(min(max(len(slots), 2), len(parents)))
            parents = parents[turn % len(parents)]
        elapsed = (self._begun - 1) / self._planned if self._planned else 0.0
        # A run that must end before it has a front gets one design, which is of the last fidelity.
        left = self.left / self.limits.calls if self.limits.affordable(self._committed) else 1
        offspring = strategy.propose(
            population, ProposalRequest(slots, parents, elapsed, left, fixed)
        )
        if fixed or offspring.level != -1:
            return offspring._replace(parents=None, penalties=None)
        stage = self._committed, self._begun - 1, strategy.is_sequential
        if self._repeats and (rows := self._repeats.choose(len(slots), *stage)):
            last = slice(len(slots) - len(rows), None)
            offspring.genomes[last] = genomes_of(self.history, rows)
            offspring.origins[last] = [""] * len(rows)
            strategy.variation.adopt(slots[last], offspring.genomes[last], population.archive)
            if offspring.penalties is not None:
                offspring.penalties[last] = 0.0
            kept = {place: row for place, row in offspring.logged.items() if place < last.start}
            offspring = offspring._replace(logged=kept)
        return offspring

    def _refusals(self, designs: DesignArray) -> dict[int, list[float]]:
        """By place, the values of those that break a rule."""
        if not (problem := self.history.problem).rules:
            return {}
        found = enumerate(map(problem.rules.refusal, self._space.named(designs)))
        return {place: problem.goals.row(values) for place, values in found if values is not None}

    def _rows_for(
        self, keys: list[bytes], refusals: Mapping[int, object], level: int
    ) -> tuple[list[int], list[int], list[int]]:
        """Each design's row, then the places and the numbers of those that have to be paid for."""
        history, remembers = self.history, not self.history.problem.noisy
        following = range(self._number + 1, self._number + 1 + len(keys))
        if not refusals and history.are_new(keys, following):
            self._number, places = following[-1], range(len(keys))
            return (
                list(range(len(history), len(history) + len(keys))),
                list(places),
                list(following),
            )
        rows, new, numbers = list[int](), list[int](), list[int]()
        fresh, next_row = dict[bytes, int](), len(history)
        for place, key in enumerate(keys):
            row = history.find(key, level)
            if (logged := self._replay.take(self._number, row)) is not None:
                row, self._number = logged, self._number + 1
            elif place in refusals:
                self._refused.update([key] * (row is None))
                row = UNLOGGED
            elif not remembers or (row is None and (row := fresh.get(key)) is None):
                row = fresh[key] = next_row + len(new)
                new.append(place)
                numbers.append(self._number_for(key, level, numbers))
            rows.append(row)
        return rows, new, numbers

    def _number_for(self, key: bytes, level: int, taken: list[int]) -> int:
        """That of the design at another fidelity, or the least that is free.

        That of a design that was in flight may be used again.
        """
        for number in self.history.numbers[self.history.first_rows(key)].tolist():
            if self.history.row_of(number, level) is None and number not in taken:
                return int(number)
        self._number += 1
        while self.history.is_in_use(self._number):
            self._number += 1
        return self._number

    def _note_unpaid(
        self,
        offspring: Offspring,
        slots: Ints | None,
        new: list[int],
        refusals: dict[int, list[float]],
        has_paid: bool,
    ) -> None:
        is_fruitful = has_paid
        if refusals:
            values = np.array(list(refusals.values()))
            if slots is not None:
                self.population.refuse(slots[list(refusals)], values)
            # Coming clearly nearer to passing the rules is progress too.
            least = self.history.problem.goals.score(values)[1].min()
            if least < 0.99 * self._least_refused:
                self._least_refused, is_fruitful = least, True
        self._fruitless = 0 if is_fruitful else self._fruitless + len(offspring.genomes)
        if self._strategy.is_sequential:
            self._strategy.note_unpaid(np.delete(offspring.genomes, new, axis=0), not has_paid)

    # Resuming

    def _catch_up(self) -> None:
        """Give up the exact replay."""
        self._first = self._first[len(self._first_rows) + len(self._replay.unseen) :]
        self._replay.catch_up(self._first_rows)
        self._first_rows = []
        # Generations that went on known designs stay spent.
        needed = -(-max(len(self._replay.unseen) - self._lacking, 0) // self._config.lambda_)
        skipped = max(self.history.last_generation - self._begun - needed, 0)
        self.generations, self._begun = self.generations + skipped, self._begun + skipped

    # The selector's side

    @property
    def _wanted(self) -> int:
        return self._config.lambda_ if len(self.population.archive) else self._config.alpha

    @property
    def is_ready(self) -> bool:
        """Whether `offspring` has a generation for the selector."""
        if not self._is_async and self.history.counts[State.PENDING]:
            return False
        return not len(self.population.offered) and self.population.finished() >= self._wanted

    def offspring(self) -> Batch | None:
        """The next finished designs as the selector is sent them, if there are enough."""
        if not self.is_ready:
            return None
        population, goals = self.population, self.history.problem.goals
        ids, slots = population.hand_over(self._wanted)
        values = population.values(slots)
        costs, violation = goals.search_score(values)
        self.generations += 1
        self.tracker.add(costs, violation)
        self._strategy.variation.study(population.genomes[slots], costs, violation)
        if self._repeats:
            # The selector is told the mean so far, so that a repeat is no further lottery ticket.
            self._repeats.note(rows := population.rows[slots])
            drawn = (rows != UNLOGGED) & np.isfinite(violation)
            values[drawn] = self._repeats.means.of(self.history.firsts[rows[drawn]])
            costs, violation = goals.search_score(values)
        return Batch(ids, self.to_wire(costs, violation, population.penalties[slots]))

    def take_selection(self, archive: Ints, parents: Ints) -> None:
        """Take in the selector's answer."""
        judged = self.population.take_selection(archive, parents)
        self._strategy.learn(self.population.archive, judged)

    def notes(self) -> list[str]:
        """What the user should know."""
        notes = self._strategy.notes() + self._wire.notes()
        if self._replay.has_departed:
            notes.append(
                "the run could not be replayed exactly, so it went on from all logged results"
            )
        if count := len(self._refused):
            whose, verb = ("its", "was") if count == 1 else ("their", "were")
            notes.append(
                f"{counted(count, 'design')} broke a constraint on {whose} variables alone, and "
                f"{verb} not evaluated"
            )
        return notes


def _size(requests: list[EvaluationRequest]) -> int:
    return sum(len(request.numbers) for request in requests)
