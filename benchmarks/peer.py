"""One run of an in-process library, as a whole process, for speed.py.

usage: peer.py pymoo|pygmo|pymoors ALGORITHM zdt1|dtlz2 POPULATION GENERATIONS SEED FRONT_FILE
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


def _zdt1(x):
    g = 1 + 9 * x[:, 1:].mean(axis=1)
    return np.column_stack([x[:, 0], g - np.sqrt(x[:, 0] * g)])


def _dtlz2(x):
    radius, (a, b) = 1 + ((x[:, 2:] - 0.5) ** 2).sum(axis=1), x[:, :2].T * (np.pi / 2)
    return (radius * [np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)]).T.copy()


def with_pymoors(algorithm, problem, population, generations, seed):
    import pymoors

    formula, variables = (_zdt1, 30) if problem == "zdt1" else (_dtlz2, 12)
    # It has no polynomial mutation, and no test problems.
    nsga2 = pymoors.Nsga2(
        sampler=pymoors.RandomSamplingFloat(min=0.0, max=1.0),
        crossover=pymoors.SimulatedBinaryCrossover(distribution_index=15),
        mutation=pymoors.GaussianMutation(gene_mutation_rate=1 / variables, sigma=0.1),
        fitness_fn=formula,
        constraints_fn=pymoors.Constraints(lower_bound=0.0, upper_bound=1.0),
        num_vars=variables,
        population_size=population,
        num_offsprings=population,
        num_iterations=generations - 1,
        mutation_rate=1.0,
        crossover_rate=0.9,
        keep_infeasible=False,
        verbose=False,
        seed=seed,
    )
    nsga2.run()
    return nsga2.population.fitness


if __name__ == "__main__":
    library, algorithm, problem, *numbers, path = sys.argv[1:]
    solve = {"pymoo": with_pymoo, "pygmo": with_pygmo, "pymoors": with_pymoors}[library]
    np.savetxt(path, solve(algorithm, problem, *map(int, numbers)))
