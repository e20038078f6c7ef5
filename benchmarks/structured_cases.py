"""Problems whose structure can be declared: fits, formulas and mixtures.

`TARGETS` have published goals, and the defaults were tuned on those and on `TUNING`. `SET_ASIDE`
were written first, and run only once the method was settled.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pisa_emo import Real, Vector


@dataclass(frozen=True)
class Case:
    """`keys` are those of `Problem`. What is left out of the scale comes from a long run."""

    model: Callable
    keys: dict
    budget: int
    ideal: Sequence[float] | None = None
    nadir: Sequence[float] | None = None
    best: float | None = None


def fit(model, variables, measured, budget=40, error="rms(y - measured.y)"):
    keys = {"variables": variables, "objectives": ["error"], "derived": {"error": error}}
    return Case(model, keys | {"data": {"measured": measured}}, budget)


def noise(size, deviation):
    return np.random.default_rng(size).normal(0, deviation, size)


def parts(names, total, **more):
    return {"mixtures": {"recipe": {"of": list(names), "total": total, **more}}}


# Published targets


def ringing(amplitude, damping, frequency, offset):
    t = np.arange(25) / 4
    return {"y": offset + amplitude * np.cos(frequency * t) / np.exp(damping * t)}


def blend(p):
    a, b, c, d, e, f, g, h = shares = p / 100
    pairs = np.array([a * b, c * d, e * h, b * e, f * g, a * h, d * e])
    strength = shares @ [52, 31, 44, 20, 61, 27, 38, 15] + pairs @ [40, 55, 30, -35, 20, -25, 45]
    stretch = shares @ [18, 47, 30, 55, 9, 41, 33, 60] + pairs @ [25, 10, 70, -20, 45, 15, 20]
    return {"strength": strength + 300 * c * e * h, "stretch": stretch + 300 * c * e * h}


def spheres(size):
    def model(x):
        return {"near": np.mean((x - 0.3) ** 2), "far": np.mean((x - 0.7) ** 2)}

    keys = {"variables": {"x": Vector((0, 1), size)}, "objectives": ["near", "far"]}
    # The front is √near + √far = 0.4, which leaves a sixth of the unit square undominated.
    return Case(model, keys, 300, [0, 0], [0.16, 0.16], 1.21 - 1 / 6)


TARGETS = {
    "ringing": fit(
        ringing,
        {"amplitude": (0.5, 3), "damping": (0.05, 1), "frequency": (0.5, 3), "offset": (-1, 1)},
        {"y": ringing(1.7, 0.35, 1.9, 0.2)["y"]},
    ),
    "blend": Case(
        blend,
        {"variables": {"p": Vector((0, 100), 8)}, **parts("p", 100, most=4)}
        | {"objectives": {"strength": "max", "stretch": "max"}},
        40,
        [-61.089, -61.289],
        [-24.763, -11.894],
        1.10817,
    ),
}
SPHERES = {f"spheres_{size}": spheres(size) for size in (50, 51, 100, 200, 300)}


# For tuning


def decay(a, fast, b, slow):
    t = np.linspace(0, 8, 30)
    return {"y": a * np.exp(-fast * t) + b * np.exp(-slow * t)}


def peaks(left, right, width, height):
    x = np.linspace(0, 10, 10_000)
    return {"y": np.exp(-(((x - left) / width) ** 2)) + height * np.exp(-((x - right) ** 2))}


def diode(leak, ideality, series):
    current = np.logspace(-6, -1, 40)
    return {"v": 0.026 * ideality * np.log1p(current / leak) + series * current, "i": current}


def absorber(mass, tuning, damping):
    w = np.linspace(0.5, 1.5, 200)
    link = mass * (tuning**2 + 2j * damping * tuning * w)
    inner = link - mass * w**2
    return {"gain": np.abs(inner / ((1 - w**2 + 0.02j * w + link) * inner - link**2))}


def plate(t, w, r):
    return {
        "stress": 90 / (t**2 * w) * (1 + 0.5 / np.sqrt(r)) + 4 * r,
        "pitch": 40 * t * np.sqrt(w / (w + 3 * r)),
    }


def alloy(a, b, c, d, e):
    hardness = 2 * a + b + 0.08 * b * c - 0.02 * (a - 45) ** 2 + 14 * np.sqrt(e) - 0.5 * d * e
    return {"hardness": hardness, "rust": np.exp(-c / 12) * (30 + a) + 0.1 * (d - 8) ** 2}


TUNING = {
    "decay": fit(
        decay,
        {"a": (0, 5), "fast": (1, 6), "b": (0, 5), "slow": (0.05, 1)},
        {"y": decay(2.2, 3.1, 1.4, 0.3)["y"] + noise(30, 0.01)},
    ),
    "peaks": fit(
        peaks,
        {"left": (1, 5), "right": (5, 9), "width": (0.4, 2), "height": (0.2, 2)},
        {"y": peaks(3.3, 6.1, 0.9, 0.7)["y"]},
    ),
    "diode": fit(
        diode,
        {"leak": Real(1e-14, 1e-8, log=True), "ideality": (1, 2.2), "series": (0, 5)},
        {"v": np.linspace(0.7, 0.8, 12), "i": np.geomspace(2e-4, 4e-3, 12)},
        30,
        "rms(interp(measured.i, i, v) - measured.v)",
    ),
    "absorber": Case(
        absorber,
        {"variables": {"mass": (0.01, 0.2), "tuning": (0.6, 1.3), "damping": (0.01, 0.4)}}
        | {"derived": {"peak": "max(gain)", "added": "mass"}, "objectives": ["peak", "added"]},
        50,
    ),
    "plate": Case(
        plate,
        {"variables": {"t": (0.5, 3), "w": (1, 6), "r": (0.1, 2)}}
        | {"derived": {"mass": "t * (w + r^2)", "miss": "abs(pitch - 50)", "room": "r / w"}}
        | {"objectives": ["mass", "miss"], "constraints": {"stress": "<= 30", "room": "<= 0.3"}},
        40,
    ),
    "alloy": Case(
        alloy,
        {"variables": {"a": (30, 80), "b": (0, 40), "c": (0, 30), "d": (0, 15), "e": (0, 3)}}
        | {"objectives": {"hardness": "max", "rust": "min"}, **parts("abcde", 100)},
        30,
    ),
}


# Set aside


def kinetics(first, second, start):
    t = np.linspace(0.2, 12, 40)
    rise = np.exp(-first * t) - np.exp(-(first + second) * t)
    return {"y": start * first / second * rise}


def cooling(excess, rate, room):
    return {"y": room + excess * np.exp(-rate * np.linspace(0, 30, 60))}


def step_response(gain, frequency, damping, lag):
    # A solver that chooses its own steps, so the curves differ in length.
    t = np.linspace(0, 10, int(60 + 40 * frequency))
    s, w = np.maximum(t - lag, 0), frequency * np.sqrt(1 - damping**2)
    swing = np.cos(w * s) + damping * frequency / w * np.sin(w * s)
    return {"t": t, "y": gain * (1 - np.exp(-damping * frequency * s) * swing)}


def hardening(modulus, limit, slope, saturation, speed):
    strain = np.linspace(0, 0.1, 2000)
    plastic = np.maximum(strain - limit / modulus, 0)
    flow = limit + slope * plastic + saturation * (1 - np.exp(-speed * plastic))
    return {"y": np.minimum(modulus * strain, flow)}


def pump(speed, size, angle, gap):
    flow = speed * size**2 * (1 - 2 * gap) * np.sin(angle)
    waste = 0.15 + (angle - 0.8) ** 2 + 0.002 / gap + 2 * gap + 0.05 * (speed - 2 * size) ** 2
    return {"flow": flow, "power": speed**2 * size**3 * (1 + waste)}


def cooler(fins, height, thickness, air):
    reach = height * np.sqrt(0.4 * air**0.8 / thickness)
    area = fins * height * np.tanh(reach) / reach
    gap = 10 / fins - 0.1 * thickness
    return {"hot": 25 + 400 / (area * air**0.8), "loud": 20 + 25 * np.log10(air**2 / gap)}


def concrete(cement, slag, ash, water, sand, additive):
    binder = cement + 0.7 * slag + 0.4 * ash * (1 - ash / 25)
    strength = 110 * np.exp(-2 * water / binder) * (1 - ((sand - 66) / 40) ** 2)
    return {"strength": strength, "slump": 18 * (water - 6) + 60 * np.sqrt(additive) + ash}


def solvent(v):
    rng = np.random.default_rng(7)
    places, drying = rng.uniform(0, 10, (9, 3)), rng.uniform(0, 3, 9)
    mean = v @ places / 100
    return {"distance": np.linalg.norm(mean - [5, 6, 4]), "drying": np.exp(v @ drying / 100)}


_MINUTES, _SECONDS = np.linspace(0, 30, 60), np.linspace(0.1, 9.9, 35)
_STEP = step_response(1.3, 1.7, 0.25, 0.8)
SET_ASIDE = {
    "noisy_kinetics": fit(
        kinetics,
        {"first": (0.05, 2), "second": (0.05, 2), "start": (0.5, 5)},
        {"y": kinetics(0.3, 0.9, 2.4)["y"] + noise(40, 0.02)},
        30,
    ),
    "wrong_cooling": fit(
        cooling,
        {"excess": (20, 120), "rate": (0.01, 0.6), "room": (0, 50)},
        {"y": 21 + 70 / (1 + 0.06 * _MINUTES) ** 3 + noise(60, 0.3)},
        30,
    ),
    "ragged_step": fit(
        step_response,
        {"gain": (0.5, 2), "frequency": (0.5, 3), "damping": (0.05, 0.9), "lag": (0, 2)},
        {"t": _SECONDS, "y": np.interp(_SECONDS, _STEP["t"], _STEP["y"]) + noise(35, 0.01)},
        50,
        "rms(interp(measured.t, t, y) - measured.y)",
    ),
    "worst_hardening": fit(
        hardening,
        {"modulus": (2e4, 9e4), "limit": (100, 400), "slope": (0, 900)}
        | {"saturation": (0, 200), "speed": (10, 120)},
        {"y": hardening(7e4, 240, 300, 90, 45)["y"]},
        60,
        "max(abs(y - measured.y))",
    ),
    "kinked_tariff": Case(
        pump,
        {"variables": {"speed": (1, 4), "size": (0.5, 2), "angle": (0.3, 1.4), "gap": (0.01, 0.2)}}
        | {"derived": {"cost": "8 * size^2 + power + 4 * max(power - 20, 0) + 0.1 / gap"}}
        | {"objectives": {"cost": "min", "flow": "max"}},
        40,
    ),
    "known_mass": Case(
        cooler,
        {"variables": {"fins": (5, 30), "height": (1, 6), "thickness": (0.3, 3), "air": (1, 6)}}
        | {"derived": {"mass": "2 + 0.27 * fins * height * thickness"}, "objectives": ["mass"]}
        | {"constraints": {"hot": "<= 33", "loud": "<= 55"}},
        30,
    ),
    "bounded_concrete": Case(
        concrete,
        {
            "variables": {"cement": (6, 22), "slag": (0, 12), "ash": (0, 9), "water": (6, 11)}
            | {"sand": (55, 80), "additive": (0, 1)},
            "derived": {"carbon": "9 * cement + slag + 0.3 * ash + 15 * additive"},
            "objectives": {"strength": "max", "carbon": "min"},
            "constraints": {"slump": ">= 70"},
            **parts(["cement", "slag", "ash", "water", "sand", "additive"], 100),
        },
        40,
    ),
    "stepped_solvent": Case(
        solvent,
        {"variables": {"v": Vector(Real(0, 70, step=5), 9)}, "objectives": ["distance", "drying"]}
        | parts("v", 100, most=3),
        50,
    ),
}
