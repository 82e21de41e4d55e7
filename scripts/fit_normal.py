"""Derive the coefficients in src/normal/coefficients.rs.

    python scripts/fit_normal.py > src/normal/coefficients.rs && cargo fmt

All fits minimise the largest relative error, by Lawson's reweighted least squares
in 60-digit arithmetic. The errors written out are those of the rounded coefficients.
"""

from collections.abc import Callable, Sequence
from itertools import permutations

import mpmath as mp

mp.mp.dps = 60

EXP_DEGREE = 10
SINGLE_EXP_DEGREE = 4
UNIT = mp.sqrt(1 / mp.log(4))  # The ratios' variable is u = UNIT · x.
# For each kind of number: the degree of the ratio's top, how far it reaches, and its shift.
RATIOS = {"WIDE": (9, mp.inf, 1.25), "PLAIN": (8, 24, 1.25), "SINGLE": (2, 12, 0)}
ROUNDS = 30
NODES = 120

Function = Callable[[mp.mpf], mp.mpf]


def horner(coefficients: Sequence[mp.mpf], x: mp.mpf) -> mp.mpf:
    return mp.fsum(c * x**i for i, c in enumerate(coefficients))


def chebyshev(count: int) -> list[mp.mpf]:
    """Nodes in (0, 1), denser towards both ends."""
    return [(1 - mp.cospi((i + mp.mpf(0.5)) / count)) / 2 for i in range(count)]


def fit(f: Function, xs: list[mp.mpf], top: int, bottom: int) -> tuple[list[float], list[float]]:
    """P of degree `top` and monic Q of degree `bottom` with P/Q near f; constant term first."""
    ys = [f(x) for x in xs]
    weights = [mp.mpf(1)] * len(xs)
    q_at = [(1 + x) ** bottom for x in xs]
    for step in range(ROUNDS):
        rows, right = [], []
        for x, y, weight, last in zip(xs, ys, weights, q_at, strict=True):
            scale = mp.sqrt(weight) / (y * last)
            rows.append(
                [scale * x**i for i in range(top + 1)] + [-scale * y * x**i for i in range(bottom)]
            )
            right.append(scale * y * x**bottom)
        solution = list(mp.qr_solve(mp.matrix(rows), mp.matrix(right))[0])
        p, q = solution[: top + 1], [*solution[top + 1 :], mp.mpf(1)]
        q_at = [horner(q, x) for x in xs]
        if step >= 4:  # Let the denominator settle before levelling the error.
            errors = [abs(horner(p, x) / (d * y) - 1) for x, y, d in zip(xs, ys, q_at, strict=True)]
            total = mp.fdot(weights, errors)
            weights = [w * e / total for w, e in zip(weights, errors, strict=True)]
    return [float(c) for c in p], [float(c) for c in q]


def largest_error(f: Function, xs: list[mp.mpf], p: list[float], q: list[float]) -> float:
    return float(max(abs(horner(p, x) / horner(q, x) / f(x) - 1) for x in xs))


def power(r: mp.mpf) -> mp.mpf:
    return 2**r


def mean_excess(x: mp.mpf) -> mp.mpf:
    """E[Z - x | Z > x] for a standard normal Z."""
    return mp.npdf(x) / mp.ncdf(-x) - x


def half_tangent(square: mp.mpf) -> mp.mpf:
    """O/E at r², where 2^r = (E + r O) / (E − r O)."""
    r = mp.sqrt(square)
    return mp.tanh(r * mp.log(2) / 2) / r


def up_to(reach: mp.mpf, count: int) -> list[mp.mpf]:
    return [4 * t / (1 + 4 / mp.mpf(reach) - t) for t in chebyshev(count)]


def shifted(p: Sequence[mp.mpf], shift: mp.mpf) -> list[mp.mpf]:
    """The coefficients of p(x + shift)."""
    return [
        mp.fsum(c * mp.binomial(n, k) * shift ** (n - k) for n, c in enumerate(p) if n >= k)
        for k in range(len(p))
    ]


def nest(p: list[mp.mpf], shift: float) -> tuple[list[float], list[list[float]], float]:
    """Knuth and Eve's form of p, as `Nested` has it; and by how much its terms cancel at worst.

    In v = u + shift, dividing by v² − a leaves a constant if a is a root of the odd part of p.
    The roots are taken in the order in which the least cancels.
    """
    centred = shifted(p, -mp.mpf(shift))
    roots = mp.polyroots(centred[1::2][::-1], maxsteps=500, extraprec=500)
    assert not any(mp.im(root) for root in roots), "take a smaller shift"
    forms = []
    for order in permutations(roots):
        head, steps = list(centred), []
        for root in order:
            for k in reversed(range(2, len(head))):
                head[k - 2] += root * head[k]
            head, steps = head[2:], [(root, head[0]), *steps]
        cancellation = 1
        for u in up_to(mp.inf, 40):
            size = abs(horner(head, u + shift))
            for root, rest in steps:
                size = size * abs((u + shift) ** 2 - root) + abs(rest)
            cancellation = max(cancellation, size / horner(p, u))
        offset = mp.mpf(shift) ** 2 - mp.log(2 * mp.pi, 4)
        rounded = [[float(offset - root), float(rest)] for root, rest in steps]
        forms.append(([float(c) for c in shifted(head, shift)], rounded, float(cancellation)))
    return min(forms, key=lambda form: form[2])


def centred(count: int) -> list[mp.mpf]:
    return [t - 0.5 for t in chebyshev(count)]


def emit(name: str, doc: str, values: list[float]) -> None:
    print(f"\n/// {doc}\npub const {name}: [f64; {len(values)}] = [")
    for value in values:
        print(f"    {value!r},")
    print("];")


def emit_ratio(name: str, degree: int, reach: mp.mpf, shift: float) -> None:
    p, q = fit(mean_excess, up_to(reach, NODES), degree, degree + 1)
    error = largest_error(mean_excess, up_to(reach, 2000), p, q)
    if name == "WIDE":
        emit("EXCESS_TOP", f"P, where P/Q = φ(x)/Φ(−x) − x for x ≥ 0, to {error:.1e} relative.", p)
        emit("EXCESS_BOTTOM", "Q of the same ratio.", q)
    p, q = (
        [c * UNIT ** (degree + 1 + more - k) for k, c in enumerate(own)]
        for more, own in [(1, p), (0, q)]
    )
    forms = {"top": nest(p, shift), "bottom": nest(q, shift)}
    where = "x ≥ 0" if reach == mp.inf else f"x ≤ {reach}"
    worst = max(form[2] for form in forms.values())
    print(
        f"\n/// P/Q for {where}, to {error:.1e} relative. Its terms cancel by {worst:.0f} at most."
    )
    print(f"pub const {name}_EXCESS: Ratio = Ratio {{ tilt: {2.0 * shift},")
    for half, (head, steps, _) in forms.items():
        print(f"{half}: Nested {{ head: &{head}, steps: &{steps} }},")
    print("};")


def main() -> None:
    print("//! Written by `scripts/fit_normal.py`. Constant terms come first.")
    print("\nuse super::factors::{Nested, Ratio};")
    p, q = fit(power, centred(NODES), EXP_DEGREE, 0)
    error = largest_error(power, centred(2000), p, q)
    emit("POWER", f"2^r for |r| ≤ 1/2, to {error:.1e} relative.", p)

    few, many = ([t / 4 for t in chebyshev(count)] for count in (NODES, 2000))
    p, q = fit(half_tangent, few, 2, 2)
    error = largest_error(half_tangent, many, p, q)
    formula = "2^r = (E + r O) / (E − r O) for |r| ≤ 1/2"
    emit("POWER_ODD", f"O in powers of r², where {formula}, to {error:.1e} relative.", p)
    emit("POWER_EVEN", "E of the same ratio.", q)

    p, q = fit(power, centred(NODES), SINGLE_EXP_DEGREE, 0)
    error = largest_error(power, centred(2000), p, q)
    doc = f"2^r times the unit, for |r| ≤ 1/2 in single precision, to {error:.1e} relative."
    emit("SINGLE_POWER", doc, [float(c * UNIT) for c in p])
    for name, ratio in RATIOS.items():
        emit_ratio(name, *ratio)


if __name__ == "__main__":
    main()
