#!/usr/bin/python3
"""Print src/normal/coefficients.hpp, the approximations behind the vector normal functions.

Needs mpmath (Debian: python3-mpmath). Pipe the output through clang-format.
"""
from __future__ import annotations

from typing import Any, Callable

import mpmath as mp

mp.mp.dps = 60
Real = Any  # mpmath has no type stubs
Function = Callable[[Real], Real]


def fit(target: Function, weight: Function, points: list[Real], top: int,
        bottom: int) -> tuple[list[Real], list[Real], Real]:
    """A near-minimax rational function: linearised least squares with Lawson's reweighting."""
    values = [target(x) for x in points]
    weights = [weight(x) for x in points]
    emphasis = [mp.mpf(1)] * len(points)
    denominator = [mp.mpf(1)]
    for iteration in range(12):
        rows, right = [], []
        for x, y, w, e in zip(points, values, weights, emphasis):
            scale = w * mp.sqrt(e) / mp.polyval(denominator, x)
            rows.append([scale * x**k for k in range(top, -1, -1)]
                        + [-scale * y * x**k for k in range(bottom, 0, -1)])
            right.append(scale * y)
        solution = list(mp.qr_solve(mp.matrix(rows), mp.matrix(right))[0])
        numerator, denominator = solution[:top + 1], solution[top + 1:] + [mp.mpf(1)]
        errors = [abs(w * (mp.polyval(numerator, x) / mp.polyval(denominator, x) - y))
                  for x, y, w in zip(points, values, weights)]
        if iteration >= 3:
            emphasis = [e * error / max(errors) for e, error in zip(emphasis, errors)]
    return numerator, denominator, max(errors)


def grid(low: Real, high: Real) -> list[Real]:
    count = 120
    return [low + (high - low) * (1 - mp.cos(mp.pi * (k + 0.5) / count)) / 2 for k in range(count)]


def scaled_tail(x: Real) -> Real:
    return mp.erfc(x / mp.sqrt(2)) / 2 * mp.exp(x * x / 2)


def tail_quantile(r: Real) -> Real:
    return mp.findroot(lambda x: mp.log(scaled_tail(x)) - x * x / 2 + r * r / 2, r - 1 / r)


def show(name: str, what: str, result: tuple[list[Real], list[Real], Real]) -> None:
    numerator, denominator, error = result
    print(f"\n// {what} {mp.nstr(error, 1, min_fixed=0)}.")
    parts = {"_top": numerator, "_bottom": denominator} if len(denominator) > 1 else {"": numerator}
    for suffix, numbers in parts.items():
        listed = ", ".join(repr(float(number)) for number in numbers)
        print(f"inline constexpr std::array {name}{suffix}{{{listed}}};")


def main() -> None:
    print("// Written by analysis/normal_coefficients.py. Highest power first.")
    print("#pragma once\n\n#include <array>\n\nnamespace covlab::normal::coefficients {")
    for name, degree in (("exp2_rough", 4), ("exp2_coarse", 7), ("exp2_fine", 11)):
        show(name, "2^x on [-1/2, 1/2]; relative error",
             fit(lambda x: 2**x, lambda x: 2**-x, grid(mp.mpf(-0.5), 0.5), degree, 0))
    show("tail_rough", "Φ(-x) exp(x²/2) for x ≥ 0; absolute error in Φ",
         fit(scaled_tail, lambda x: mp.exp(-x * x / 2), grid(mp.mpf(0), 5), 1, 3))
    show("tail_coarse", "Φ(-x) exp(x²/2) for x ≥ 0; absolute error in Φ",
         fit(scaled_tail, lambda x: mp.exp(-x * x / 2), grid(mp.mpf(0), 6.5), 4, 5))
    half_line = [4 * t / (1 - t) for t in grid(mp.mpf(0), 1)]
    show("tail_fine", "Φ(-x) exp(x²/2) for x ≥ 0; relative error",
         fit(scaled_tail, lambda x: 1 / scaled_tail(x), half_line, 9, 10))
    radii = [mp.exp(t) for t in grid(mp.log(1.17), mp.log(40))]
    show("quantile", "-Φ⁻¹(exp(-r²/2)) for r in [1.17, 40]; absolute error",
         fit(tail_quantile, lambda r: 1, radii, 9, 8))
    print("\n}  // namespace covlab::normal::coefficients")


if __name__ == "__main__":
    main()
