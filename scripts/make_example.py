"""Write the synthetic NiTi-like tables in examples/. The formulas are made up; nothing is measured.

They mimic known trends only: precipitates draw nickel out of the matrix, a nickel-rich matrix
transforms at lower temperatures, and precipitates narrow the hysteresis and do not transform.
"""

import csv
import math
from itertools import product
from pathlib import Path

HEADER = ["Ni", "precipitate_fraction", "Af", "hysteresis", "strain", "origin"]


def alloy(nickel: float, fraction: float) -> list[float]:
    matrix = (nickel - 57.14 * fraction) / (1 - fraction)  # Ni4Ti3 is 57.14 at.% nickel.
    martensite_start = -20 - 75 * math.tanh(1.1 * (matrix - 50.6))
    hysteresis = 27 + 24 * math.exp(-fraction / 0.045) + 5 * math.sin(4 * (nickel - 50))
    strain = 6.2 * (1 - fraction) ** 3 - 1.1 * (matrix - 50) ** 2 + 4 * fraction * (nickel - 50)
    return [round(martensite_start + hysteresis, 1), round(hysteresis, 1), round(strain, 3)]


def main() -> None:
    designs = product([round(50.2 + 0.05 * i, 2) for i in range(21)], [i / 200 for i in range(21)])
    rows = [[*design, *alloy(*design), "synthetic"] for design in designs]
    started = [
        row if i % 37 == 5 else [*row[:2], "", "", "", row[-1]] for i, row in enumerate(rows)
    ]
    for name, table in [("niti_synthetic.csv", rows), ("niti_synthetic_started.csv", started)]:
        with (Path(__file__).parents[1] / "examples" / name).open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([HEADER, *table])


if __name__ == "__main__":
    main()
