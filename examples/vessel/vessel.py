"""A thin-walled cylinder with hemispherical ends. The figures are illustrative."""

import math

PRESSURE = 2.0  # MPa
# Allowed stress in MPa, density in kg/m³, price per kg.
MATERIALS = {
    "steel": (140.0, 7850.0, 2.0),
    "stainless": (210.0, 7900.0, 4.5),
    "aluminium": (90.0, 2700.0, 5.0),
}


def vessel(
    radius: float, length: float, wall: int, material: str, inspected: bool
) -> dict[str, float]:
    """Objectives and constraints; `stress` is an extra output, which only goes to the log."""
    allowed, density, price = MATERIALS[material]
    stress = PRESSURE * radius / (wall / 1000)
    mass = density * wall / 1000 * 2 * math.pi * radius * (length + 2 * radius)
    return {
        "cost": mass * price + (1200.0 if inspected else 0.0),
        "volume": math.pi * radius**2 * (length + 4 / 3 * radius),
        "utilisation": stress / (allowed * (1.0 if inspected else 0.7)),
        "mass": mass,
        "stress": stress,
    }
