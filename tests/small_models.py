"""A small problem of one variable, and a short run of it."""

from pisa_emo import Problem, run


def schaffer(x):
    return x**2, (x - 2) ** 2


def line(evaluate=schaffer, **options):
    return Problem(evaluate, **{"variables": {"x": (-4, 4)}, "objectives": ["a", "b"]} | options)


def small(problem, **options):
    return run("nsga2", problem, **{"alpha": 10, "generations": 4} | options)
