"""Evaluating a stored design again, changed or as it may be made. No budget pays for these."""

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from pisa_models.campaign.calls import EvaluationRequest, ModelCall, as_array
from pisa_models.campaign.dispatcher import Dispatcher
from pisa_models.campaign.worker_pool import WorkerPool
from pisa_models.designs import Design
from pisa_models.history.history import History
from pisa_models.history.log import AGAIN, SAMPLE, TRIED, Evaluation
from pisa_models.problem.setups import Setup
from pisa_models.simulators.command import Command


class Checker:
    """Each result is logged as it comes, under a new number."""

    def __init__(self, history: History, seed: int, workers: int, scheduler: str | None) -> None:
        self._history, self._seed = history, seed
        self._workers, self._scheduler = workers, scheduler
        #: Called with how many calls have ended, and how many there are.
        self.on_progress: Callable[[int, int], None] = lambda done, total: None

    def evaluate(self, design: Design, fidelity: str) -> int:
        """The number of its new row. A command's folder is kept."""
        history, evaluator = self._history, self._history.problem.model.evaluator
        if isinstance(evaluator, Command):
            evaluator.keep, kept = True, evaluator.keep
        known = history.row_for(design, history.fidelities.index(fidelity))
        # An exact model's second answer is a check of its first, and no further result.
        is_check = known is not None and not history.problem.noisy
        try:
            of = history.numbers.item(known) if known is not None and is_check else 0
            return self._run([design], AGAIN if is_check else TRIED, of, fidelity)[0]
        finally:
            if isinstance(evaluator, Command):
                evaluator.keep = kept

    def sample(self, number: int, design: Design, count: int, fidelity: str) -> list[int]:
        """Draws within the tolerances of a logged design."""
        rng = np.random.default_rng([self._seed, self._history.last_number])
        made = [self._history.problem.tolerances.drawn(design, rng) for _ in range(count)]
        return self._run(made, SAMPLE, number, fidelity)

    def _run(self, designs: Sequence[Design], origin: str, of: int, fidelity: str) -> list[int]:
        history, problem = self._history, self._history.problem
        first = history.last_number + 1
        numbers = list(range(first, first + len(designs)))
        whole = EvaluationRequest(numbers, as_array(designs), [origin] * len(designs), calls=0)
        setups = [Setup(case, fidelity) for case in problem.cases.names or [""]]
        # Design by design, so that an interruption leaves few without all their cases.
        parts = (
            [whole] if problem.model.batch else [whole.part(k, k + 1) for k in range(len(designs))]
        )
        requests = [part._replace(setup=setup) for part in parts for setup in setups]
        work: Path = history.log.path.parent.absolute() / "work"
        call = ModelCall(problem.model, problem.goals_at, [*problem.variables], work, self._seed)
        with contextlib.closing(WorkerPool(call, self._workers, self._scheduler)) as pool:
            dispatcher, done = Dispatcher(problem, call, pool, len(designs)), 0
            dispatcher.submit(requests)
            while results := dispatcher.next_done():
                assert isinstance(results, list)
                lines: list[Evaluation] = [one._replace(calls=0, of=of) for one in results]
                history.append(lines)
                self.on_progress(done := done + len(lines), len(designs) * len(setups))
        return numbers
