"""Writes docs/files/wing.xlsx, the made-up workbook that the manual's two walks start from."""

from pathlib import Path

import numpy as np
from openpyxl import Workbook
from scipy.stats import qmc


def lift(reynolds, alpha, solver):
    """The wing stalls at an angle that grows with the Reynolds number. RANS gives too little lift."""
    decades = np.log10(reynolds) - 5
    attached = 0.2 + (0.075 + 0.012 * decades) * alpha - 0.001 * alpha**2 + 0.04 * np.sin(2.5 * decades)
    rans = attached - 0.45 * (alpha > 10 + 2 * decades)
    return rans if solver == "RANS" else 1.12 * rans + 0.03 + 0.02 * decades


def main():
    rng, rows = np.random.default_rng(0), []
    for solver, count in (("RANS", 80), ("LES", 16)):
        for u, v in qmc.LatinHypercube(2, optimization="random-cd", rng=rng).random(count):
            reynolds, alpha = float(f"{10 ** (5 + 2 * u):.3g}"), round(2 + 16 * v, 1)
            value = round(lift(reynolds, alpha, solver) + 0.003 * rng.standard_normal(), 4)
            rows.append([len(rows) + 101, solver, reynolds, alpha, value, None])
    rows[11][4:] = "#N/A", "mesh failed"
    rows[30][4] = -999
    rows[52][4] = 2.871
    rows[83][5] = "rerun in May"

    book = Workbook()
    book.active.title = "runs"
    head = [["Wing section B: lift study"], [], ["run", "solver", "Re", "alpha", "lift", "comment"]]
    for row in [*head, [None, None, "[-]", "[deg]", "[-]"], *rows[:80], [], *rows[80:]]:
        book.active.append(row)
    book.save(Path(__file__).parents[1] / "docs" / "files" / "wing.xlsx")


if __name__ == "__main__":
    main()
