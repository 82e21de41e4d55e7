"""Derive the coefficients in src/normal/coefficients.rs.

    python scripts/fit_normal.py > src/normal/coefficients.rs

Both fits minimise the largest relative error, by Lawson's reweighted least squares
in 60-digit arithmetic. The errors written out are those of the rounded coefficients.
"""

from collections.abc import Callable, Sequence

import mpmath as mp

mp.mp.dps = 60

EXP_DEGREE = 10
RATIO_DEGREE = 9
SINGLE_DEGREE = 3  # Of the ratio in single precision. The exponential's is one more.
SINGLE_REACH = 12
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


def density_factor(r: mp.mpf) -> mp.mpf:
    return 2**r / mp.sqrt(2 * mp.pi)


def mean_excess(x: mp.mpf) -> mp.mpf:
    """E[Z - x | Z > x] for a standard normal Z."""
    return mp.npdf(x) / mp.ncdf(-x) - x


def half_line(count: int) -> list[mp.mpf]:
    return [4 * t / (1 - t) for t in chebyshev(count)]


def centred(count: int) -> list[mp.mpf]:
    return [t - 0.5 for t in chebyshev(count)]


def emit(name: str, doc: str, values: list[float]) -> None:
    print(f"\n/// {doc}\npub const {name}: [f64; {len(values)}] = [")
    for value in values:
        print(f"    {value!r},")
    print("];")


def main() -> None:
    print("//! Written by `scripts/fit_normal.py`. Constant terms come first.")
    p, q = fit(density_factor, centred(NODES), EXP_DEGREE, 0)
    error = largest_error(density_factor, centred(2000), p, q)
    emit("DENSITY", f"2^r / √(2π) for |r| ≤ 1/2, to {error:.1e} relative.", p)
    p, q = fit(mean_excess, half_line(NODES), RATIO_DEGREE, RATIO_DEGREE + 1)
    error = largest_error(mean_excess, half_line(2000), p, q)
    emit("EXCESS_TOP", f"P, where P/Q = φ(x)/Φ(−x) − x for x ≥ 0, to {error:.1e} relative.", p)
    emit("EXCESS_BOTTOM", "Q of the same ratio.", q)

    p, q = fit(density_factor, centred(NODES), SINGLE_DEGREE + 1, 0)
    error = largest_error(density_factor, centred(2000), p, q)
    emit("SINGLE_DENSITY", f"[`DENSITY`] for single precision, to {error:.1e} relative.", p)
    few, many = ([SINGLE_REACH * t**2 for t in chebyshev(count)] for count in (NODES, 2000))
    p, q = fit(mean_excess, few, SINGLE_DEGREE, SINGLE_DEGREE + 1)
    error = largest_error(mean_excess, many, p, q)
    emit("SINGLE_TOP", f"[`EXCESS_TOP`] for x ≤ {SINGLE_REACH}, to {error:.1e} relative.", p)
    emit("SINGLE_BOTTOM", "Q of the same ratio.", q)


if __name__ == "__main__":
    main()
