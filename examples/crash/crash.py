"""Vehicle crashworthiness (RE34 of Tanabe and Ishibuchi 2020), as a Python function.

pisa run hypervolume examples/crash/crash.py --evaluations 10000
"""

from pisa_emo import Problem, run


def crash(x1: float, x2: float, x3: float, x4: float, x5: float) -> dict[str, float]:
    """Response surfaces over five wall thicknesses."""
    mass = 1640.2823 + 2.3573285 * x1 + 2.3220035 * x2 + 4.5688768 * x3
    mass += 7.7213633 * x4 + 4.4559504 * x5
    deceleration = 6.5856 + 1.15 * x1 - 1.0427 * x2 + 0.9738 * x3 + 0.8364 * x4
    deceleration += -0.3695 * x1 * x4 + 0.0861 * x1 * x5 + 0.3628 * x2 * x4
    deceleration += -0.1106 * x1**2 - 0.3437 * x3**2 + 0.1764 * x4**2
    intrusion = -0.0551 + 0.0181 * x1 + 0.1024 * x2 + 0.0421 * x3 - 0.0073 * x1 * x2
    intrusion += 0.024 * x2 * x3 - 0.0118 * x2 * x4 - 0.0204 * x3 * x4 - 0.008 * x3 * x5
    intrusion += -0.0241 * x2**2 + 0.0109 * x4**2
    return {"mass": mass, "deceleration": deceleration, "intrusion": intrusion}


problem = Problem(
    crash,
    variables={f"x{number}": (1.0, 3.0) for number in range(1, 6)},
    objectives=["mass", "deceleration", "intrusion"],
)

if __name__ == "__main__":
    print(run("hypervolume", problem, evaluations=10_000).designs[0])
