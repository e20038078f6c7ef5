"""A user's problem, a generation at a time. The seed decides the run, whatever the workers."""

import math

import numpy as np

from pisa_models.search.task import ModelTask
from pisa_protocol.roles import Floats, Ints
from pisa_variators.evolution import Evolution
from pisa_variators.task import Genomes, Scores


class ModelEvolution(Evolution):
    """A resumed run first gives the selector all logged results."""

    task: ModelTask

    def _limit(self) -> str | None:
        limit, replay = super()._limit(), self.task.account.replay
        is_counted = self._limits.counts_reached(self._generations, self.task.evaluations)
        if limit and replay.behind and not (replay.departed or is_counted):
            self._depart()
        return None if self.task.is_catching_up else limit

    def _affordable(self) -> float:
        return math.inf if self.task.is_catching_up else super()._affordable()

    def _depart(self) -> None:
        self._generations += self.task.account.replay.depart(self._config.lambda_)

    def _evaluate(self, ids: Ints, genomes: Genomes, penalty: Floats | None) -> Scores:
        task, account = self.task, self.task.account
        if len(
            rows := task.repeat_some(genomes, self._generations, self.variation.studies_results)
        ):
            self.variation.adopt(ids[rows], genomes[rows], self._archive)
            if penalty is not None:
                penalty[rows] = 0.0
        is_replaying = account.replay.behind and not account.replay.departed
        if is_replaying and not account.retraces(task.space.decode(genomes)):
            self._depart()
        tags = task.catch_up(genomes)
        if tags and (
            self._limits.counts_reached(self._generations) or len(ids) - len(tags) > account.left
        ):
            # The log ends past a limit, so its last results fill the generation.
            rows = np.arange(len(ids)) % len(tags)
            genomes[:], tags = genomes[rows], [tags[row] for row in rows]
        if tags:
            self.variation.adopt(ids[: len(tags)], genomes[: len(tags)], self._archive)
            if penalty is not None:
                penalty[: len(tags)] = 0.0
        if len(tags) < len(ids):
            tags += task.begin(genomes[len(tags) :], self.variation.origins(ids[len(tags) :]))
        account.finish()
        return task.scores(tags)
