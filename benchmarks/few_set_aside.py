"""Problems that no default was tuned on. Tuning on one moves it to few_tuning.py."""

import numpy as np
from pymoo.problems import get_problem

from few_cases import Case, by_columns, from_pymoo


@by_columns
def _speed_reducer(face, module, teeth, length1, length2, shaft1, shaft2):
    """Golinski's gearbox: well under one design in a hundred is feasible."""
    weight = (
        0.7854 * face * module**2 * (10 * teeth**2 / 3 + 14.933 * teeth - 43.0934)
        - 1.508 * face * (shaft1**2 + shaft2**2)
        + 7.477 * (shaft1**3 + shaft2**3)
        + 0.7854 * (length1 * shaft1**2 + length2 * shaft2**2)
    )
    pitch = module * teeth
    stress1 = np.sqrt((745 * length1 / pitch) ** 2 + 1.69e7) / (0.1 * shaft1**3)
    stress2 = np.sqrt((745 * length2 / pitch) ** 2 + 1.575e8) / (0.1 * shaft2**3)
    return (
        weight,
        stress1,
        27 / (face * module * pitch) - 1,
        397.5 / (face * pitch**2) - 1,
        1.93 * length1**3 / (pitch * shaft1**4) - 1,
        1.93 * length2**3 / (pitch * shaft2**4) - 1,
        pitch / 40 - 1,
        face / module / 12 - 1,
        1 - face / module / 5,
        (1.5 * shaft1 + 1.9) / length1 - 1,
        (1.1 * shaft2 + 1.9) / length2 - 1,
        stress1 / 1300 - 1,
        stress2 / 850 - 1,
    )


@by_columns
def _disc_brake(inner, outer, force, surfaces):
    area, cubes = outer**2 - inner**2, outer**3 - inner**3
    with np.errstate(all="ignore"):
        return (
            4.9e-5 * area * (surfaces - 1),
            9.82e6 * area / (force * surfaces * cubes),
            1 - (outer - inner) / 20,
            force / (3.14 * area) / 0.4 - 1,
            2.22e-3 * force * cubes / area**2 - 1,
            1 - 2.66e-2 * force * surfaces * cubes / area / 900,
        )


@by_columns
def _cantilever(material, section, ribs, height, width, wall):
    """Two choices, a count, and a size that spans decades."""
    materials = np.array(
        [[7850, 210e9, 350e6], [1600, 90e9, 200e6], [2700, 70e9, 240e6], [4500, 115e9, 800e6]]
    )
    density, modulus, strength = materials[material.astype(int)].T
    sections = np.array([[1.0, 1.0], [0.7, 0.8], [0.85, 0.55]])
    fill, stiffness = sections[section.astype(int)].T
    area = 2 * fill * wall * (height + width)
    inertia = stiffness * wall * height**2 * (height + 3 * width) / 6
    return (
        density * (2 * area + 0.002 * ribs * height * width),
        5e3 * 8 / (3 * modulus * inertia * (1 + 0.03 * ribs)),
        5e3 * height / inertia / strength - 1,
        height / wall / (40 + 12 * ribs) - 1,
    )


def _switches(rows):
    """Eight switches and four settings whose best values depend on them."""
    switches, settings = rows[:, :8], rows[:, 8:]
    wanted = 0.25 + 0.25 * (switches[:, :4] + switches[:, 4:])
    miss = ((settings - wanted) ** 2).sum(axis=1)
    price = switches @ [3, 1, 4, 1.5, 5, 2, 2.5, 6]
    worth = switches @ [4, 2, 3, 0.5, 7, 1, 4, 5]
    return np.column_stack([price + 6 * miss, 8 * miss - worth**0.9])


def _ackley_griewank(rows):
    first, second = rows - 1.3, 6 * (rows + 1.7)
    ackley = (
        20
        + np.e
        - 20 * np.exp(-0.2 * np.sqrt((first**2).mean(axis=1)))
        - np.exp(np.cos(2 * np.pi * first).mean(axis=1))
    )
    waves = np.cos(second / np.sqrt(np.arange(1, rows.shape[1] + 1))).prod(axis=1)
    return np.column_stack([ackley, 1 + (second**2).sum(axis=1) / 400 - waves])


def _schwefel_pair(rows):
    def schwefel(x):
        return 418.9829 - (x * np.sin(np.sqrt(np.abs(x)))).mean(axis=1)

    return np.column_stack([schwefel(rows), schwefel(0.9 * rows[:, ::-1] - 50)])


def _ellipsoids(rows):
    places = np.arange(rows.shape[1])
    weights = 30.0 ** (-places / places[-1])
    first, second = rows - 0.5 * np.sin(places), rows - 0.5 * np.cos(2 * places)
    coupled = second + 0.5 * np.roll(second, 1, axis=1)
    return np.column_stack([first**2 @ weights, coupled**2 @ weights[::-1]])


@by_columns
def _reactor(heat, time, catalyst, stirring):
    """Two reactions in series; the solver gives up where the first runs away."""
    making = catalyst**0.5 * np.exp(6 * (heat - 0.5)) * stirring / (0.3 + stirring)
    spoiling = 0.05 * np.exp(9 * (heat - 0.5))
    product = (1 - np.exp(-making * time)) * np.exp(-spoiling * time)
    cost = 0.2 * time + 0.5 * catalyst + heat**2 + stirring**3
    runaway = making > 4 * (0.5 + stirring)
    return np.where(runaway, np.nan, -product), cost


SET_ASIDE = {
    # Disconnected fronts
    "dtlz7": from_pymoo(get_problem("dtlz7", n_var=8, n_obj=3), nadir=[1, 1, 12]),
    "tnk": from_pymoo(get_problem("tnk")),
    "wfg2": from_pymoo(get_problem("wfg2", n_var=8, n_obj=2)),
    # Concave fronts
    "zdt6": from_pymoo(get_problem("zdt6", n_var=6), nadir=[1, 8]),
    "wfg7": from_pymoo(get_problem("wfg7", n_var=8, n_obj=4)),
    # Rugged and deceptive
    "kursawe": from_pymoo(get_problem("kursawe")),
    "wfg4": from_pymoo(get_problem("wfg4", n_var=8, n_obj=2)),
    "ackley_griewank": Case(_ackley_griewank, [-5] * 6, [5] * 6),
    "schwefel": Case(_schwefel_pair, [-500] * 4, [500] * 4, nadir=[420, 420]),
    # Mixed variables
    "disc_brake": Case(_disc_brake, [55, 75, 1000, 2], [80, 110, 3000, 20], 2, 4, "rrri"),
    "cantilever": Case(
        _cantilever, [0, 0, 0, 0.05, 0.03, 3e-4], [3, 2, 8, 0.3, 0.2, 0.015], 2, 2, "ccirrl"
    ),
    "switches": Case(_switches, [0] * 12, [1] * 12, kinds="ccccccccrrrr"),
    # Small feasible regions, and a region that fails
    "speed_reducer": Case(
        _speed_reducer,
        [2.6, 0.7, 17, 7.3, 7.3, 2.9, 5.0],
        [3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5],
        constraints=11,
        kinds="rrirrrr",
    ),
    "c2dtlz2": from_pymoo(get_problem("c2dtlz2", n_var=7, n_obj=3)),
    "reactor": Case(_reactor, [0, 0.1, 0.01, 0.02], [1, 10, 10, 1], kinds="rllr"),
    # Thirty variables
    "zdt2_30": from_pymoo(get_problem("zdt2", n_var=30), nadir=[1, 5]),
    "ellipsoids_30": Case(_ellipsoids, [-1] * 30, [1] * 30),
}
