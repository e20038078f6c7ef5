"""One run of an in-process library, as a whole process, for speed.py.

usage: peer.py pymoo|pygmo ALGORITHM zdt1|dtlz2 POPULATION GENERATIONS SEED FRONT_FILE
"""

import sys

import numpy as np


def with_pymoo(algorithm, problem, population, generations, seed):
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    if algorithm == "spea2":
        from pymoo.algorithms.moo.spea2 import SPEA2 as Algorithm
    elif algorithm == "nsga2":
        from pymoo.algorithms.moo.nsga2 import NSGA2 as Algorithm
    else:
        from pymoo.algorithms.moo.sms import SMSEMOA as Algorithm
    task = get_problem(problem) if problem == "zdt1" else get_problem(problem, n_var=12, n_obj=3)
    return minimize(task, Algorithm(pop_size=population), ("n_gen", generations), seed=seed).F


def with_pygmo(algorithm, problem, population, generations, seed):
    import pygmo

    task = pygmo.zdt(1, 30) if problem == "zdt1" else pygmo.dtlz(2, 12, 3)
    start = pygmo.population(task, population, seed=seed)
    # Its generations come after the initial one; the operators are set as ours are.
    mutation = 1 / start.problem.get_nx()
    nsga2 = pygmo.nsga2(gen=generations - 1, eta_c=15, m=mutation, eta_m=20, seed=seed)
    return pygmo.algorithm(nsga2).evolve(start).get_f()


if __name__ == "__main__":
    library, algorithm, problem, *numbers, path = sys.argv[1:]
    solve = with_pymoo if library == "pymoo" else with_pygmo
    np.savetxt(path, solve(algorithm, problem, *map(int, numbers)))
