"""Whether the modeller meets `tol` or says that it does not, on random grounds and surveys.

    python tests/bench/bench_tolerance.py [cases] [first seed]

Each case is compared with the same one at a thousandth of the tolerance.
"""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from surveys import error_over_tol, random_case


def main(count=140, first=0):
    silent, warned, started = [], 0, time.process_time()
    for seed in range(first, first + count):
        ratio, said = error_over_tol(*random_case(seed))
        warned += bool(said)
        silent += [] if said else [ratio]
        if ratio > 1 and not said:
            print(f"seed {seed}: {ratio:.1f} times tol, with no warning", flush=True)
    print(
        f"{count} cases, {warned} warned; of the rest, {sum(r > 1 for r in silent)} miss tol. "
        f"Error over tol: median {np.median(silent):.2f}, worst {max(silent):.2f}. "
        f"CPU {time.process_time() - started:.0f} s"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
