"""What forcing every kernel inline costs in compile time, and what it buys in the time of a round.

Run, on an idle machine: python experiments/benchmarks/inlining.py

The two ways take turns in processes of their own, and each keeps its best turn. All times are CPU times.
"""

import numpy as np
from releases import HERE, first_use

ROUNDS = {"RHT": 10**6, "Advisor": 10**6, "Mentor": 30_000}
_NOT_FORCED = """
import numba.extending
overload = numba.extending.overload
def without_forcing(function, jit_options={}, **options):
    return overload(function, jit_options={**jit_options, "forceinline": False}, **options)
numba.extending.overload = without_forcing
"""

if __name__ == "__main__":
    for agent, rounds in ROUNDS.items():
        playing = f"print(1e6 * min(play(AGENT, {rounds}) for _ in range(3)) / {rounds})"
        turns = [[first_use(HERE, agent, way, playing) for way in ("", _NOT_FORCED)] for _ in range(2)]
        forced, free = np.min(turns, axis=0)
        for name, column in (("seconds of compiling", 0), ("µs a round", 2)):
            now, other = forced[column], free[column]
            print(
                f"{agent:<8}{name:<22}{now:8.3g} forced, {other:.3g} not; ratio {now / other:.2f}", flush=True
            )
