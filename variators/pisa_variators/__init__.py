"""Variators: test problems, variation operators, and the loop over generations."""

from pisa_support.aliases import keep_importable

_MODELS = {
    "answer_tables": "simulators.reading.tables",
    "answers": "simulators.answers",
    "command": "simulators.command",
    "evaluation": "campaign.dispatcher",
    "export": "history.tables",
    "function": "problem.function",
    "inputs": "simulators.inputs",
    "log": "history.log",
    "memory": "history.history",
    "problem": "problem.definition",
    "problem_file": "problem.files",
    "pymoo_problem": "problem.pymoo_problem",
    "run": "campaign.variator",
    "scoring": "problem.goals",
    "space": "problem.space",
    "starts": "campaign.starts",
}
keep_importable(
    __name__,
    {
        "errors": "pisa_support.errors ReplayMismatch=ChangedModel",
        "task": "pisa_variators.operators.base pisa_variators.problems.benchmark",
        "model": "",
        **{f"model.{old}": f"pisa_models.{new}" for old, new in _MODELS.items()},
        "model.variables": "pisa_models.problem.variables pisa_models.designs",
        "workers": "",
        "workers.cluster": "pisa_models.workers.cluster",
        "workers.local": "pisa_models.workers.local",
        "workers.pool": "pisa_models.workers.pool pisa_models.workers.choosing",
    },
)
