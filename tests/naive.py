"""The papers' definitions, written out with no thought for speed."""

import itertools
import math


def covers(one, other):
    return all(a <= b for a, b in zip(one, other, strict=True))


def dominates(one, other):
    return covers(one, other) and not covers(other, one)


def distance(one, other):
    return math.sqrt(sum((a - b) ** 2 for a, b in zip(one, other, strict=True)))


def shifted(one, other):
    """The distance after `other` has moved up to `one` wherever it was better."""
    return distance(one, [max(a, b) for a, b in zip(one, other, strict=True)])


def front(points, rows=None):
    rows = range(len(points)) if rows is None else rows
    return [i for i in rows if not any(dominates(points[j], points[i]) for j in rows)]


def fronts(points):
    left, found = list(range(len(points))), []
    while left:
        found.append(front(points, left))
        left = [row for row in left if row not in found[-1]]
    return found


def raw_fitness(points):
    strengths = [sum(dominates(one, other) for other in points) for one in points]
    return [
        sum(s for s, other in zip(strengths, points, strict=True) if dominates(other, one))
        for one in points
    ]


def sorted_distances(points, row, rows, apart=distance):
    return sorted(apart(points[row], points[other]) for other in rows if other != row)


def spea2_fitness(points, k, apart=distance):
    rows = range(len(points))
    return [
        raw + 1 / (sorted_distances(points, row, rows, apart)[k - 1] + 2)
        for row, raw in enumerate(raw_fitness(points))
    ]


def truncate(points, rows, size, apart=distance):
    rows = list(rows)
    while len(rows) > size:
        rows.remove(
            min(
                rows,
                key=lambda row: (sorted_distances(points, row, rows, apart), tuple(points[row])),
            )
        )
    return rows


def crowding(points):
    result = [0.0] * len(points)
    for objective in range(len(points[0])):
        order = sorted(range(len(points)), key=lambda row: points[row][objective])
        values = [points[row][objective] for row in order]
        if values[0] != values[-1]:
            result[order[0]] = result[order[-1]] = math.inf
            for place in range(1, len(order) - 1):
                result[order[place]] += (values[place + 1] - values[place - 1]) / (
                    values[-1] - values[0]
                )
    return result


def hypervolume(points, reference):
    """By slicing along the last objective."""
    if not points or not reference:
        return float(bool(points))
    levels = [*sorted({point[-1] for point in points}), reference[-1]]
    return sum(
        (high - low)
        * hypervolume(list({tuple(p[:-1]) for p in points if p[-1] <= low}), reference[:-1])
        for low, high in itertools.pairwise(levels)
    )


def contributions(points, reference):
    whole = hypervolume(points, reference)
    return [
        whole - hypervolume(points[:row] + points[row + 1 :], reference)
        for row in range(len(points))
    ]


def epsilon_approximate(points, epsilon_dominates):
    """Algorithm 2."""
    archive = []
    for new, point in enumerate(points):
        if not any(epsilon_dominates(points[member], point) for member in archive):
            archive = [member for member in archive if not dominates(point, points[member])] + [new]
    return archive


def epsilon_pareto(points, box):
    """Algorithm 3."""
    archive = []
    for new, point in enumerate(points):
        beaten = [member for member in archive if dominates(box(point), box(points[member]))]
        replaced = [
            m for m in archive if box(points[m]) == box(point) and dominates(point, points[m])
        ]
        if beaten or replaced:
            archive = [member for member in archive if member not in beaten + replaced] + [new]
        elif not any(covers(box(points[member]), box(point)) for member in archive):
            archive.append(new)
    return archive


def clusters(points, size):
    """SPEA's average linkage."""
    groups = [[row] for row in range(len(points))]

    def apart(pair):
        pairs = list(itertools.product(*pair))
        return sum(distance(points[a], points[b]) for a, b in pairs) / len(pairs)

    while len(groups) > size:
        one, other = min(itertools.combinations(groups, 2), key=apart)
        groups = [group for group in groups if group not in (one, other)] + [sorted(one + other)]
    return sorted(min(group, key=lambda row: apart(([row], group))) for group in groups)


def ibea(points, size, indicator, kappa=0.05):
    columns = list(zip(*points, strict=True))
    scaled = [
        [(v - min(c)) / ((max(c) - min(c)) or 1) for v, c in zip(point, columns, strict=True)]
        for point in points
    ]
    values = [[indicator(one, other) for other in scaled] for one in scaled]
    largest = max(abs(value) for row in values for value in row) or 1
    rows = list(range(len(points)))
    while len(rows) > size:
        rows.remove(
            min(
                rows,
                key=lambda x: sum(
                    -math.exp(-values[y][x] / largest / kappa) for y in rows if y != x
                ),
            )
        )
    return rows


def moead(points, holders, new, weights, neighbours, ideal, theta):
    """Step 2.5 for each new row in turn. Without theta, by Tchebycheff."""

    def along(row, weight):
        return sum((f - z) * w for f, z, w in zip(points[row], ideal, weight, strict=True)) / (
            math.hypot(*weight)
        )

    def score(row, weight):
        if theta is None:
            return max(
                (f - z) / max(w, 1e-6) for f, z, w in zip(points[row], ideal, weight, strict=True)
            )
        reach = along(row, weight) / math.hypot(*weight)
        foot = [z + reach * w for z, w in zip(ideal, weight, strict=True)]
        return along(row, weight) + theta * distance(points[row], foot)

    holders = list(holders)
    for row in new:
        own = max(weights, key=lambda weight: along(row, weight))
        near = sorted(range(len(weights)), key=lambda j: round(distance(own, weights[j]), 9))
        for j in near[:neighbours]:
            if score(row, weights[j]) < score(holders[j], weights[j]):
                holders[j] = row
    return holders
