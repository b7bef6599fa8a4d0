"""How often, how well and how fast `layerfit` recovers a soil from a rough start.

    python tests/bench/bench_layerfit.py                 the reference gathers, ten starts each
    python tests/bench/bench_layerfit.py --soils 30      random soils, spreads and wavelets

Every value of a start is up to 12% wrong. A fit succeeds if all its critical angles are within 0.5%
(2.5% at SNR 2) and all its Vs within 2%. It is covered if the truth of each is within 3 deviations.
"""

import argparse
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from critangle import Acquisition, Gather, Layers, critangle, layerfit, reflectivity
from critangle.inversion.layerfit import Settings
from critangle.inversion.layerfit.unknowns import LayerPrior, LayerUnknowns
from critangle.inversion.poisson import ANGLES
from critangle.io.tables import read_table
from critangle.processing.noise import add_noise
from soils import CYCLE, random_survey, rough
from support import ROOT, load_gathers

REFERENCE = ROOT / "tests" / "data" / "synthetic"
SHOTS = ("table1_explosion", "table5_explosion", "table1_hammer", "table5_hammer")
RECORD = {"nt": 700, "dt": 0.001, "freq": 50, "delay": 0.03}


@dataclass(frozen=True)
class Score:
    """The worst relative errors, every error in deviations, and the time in CPU seconds."""

    angle: float
    vs: float
    scores: np.ndarray
    seconds: float
    poor: bool
    success: bool

    @property
    def covered(self):
        return bool(self.scores.max() < 3)


def score(
    gather: Gather, truth: Layers, acquisition: Acquisition, seed: int, snr: float, fref=None
) -> Score:
    started = time.process_time()
    fit = layerfit(add_noise(gather, snr, seed), rough(truth, seed), acquisition, fref=fref)
    seconds, exact = time.process_time() - started, critangle(truth)
    names = ("angle_ss",) if acquisition.comp == "t" else ANGLES
    wanted = {name: np.r_[exact[name], np.nan] for name in names} | {"vs": truth.vs}
    errors = {name: np.abs(fit.table[name] - values) for name, values in wanted.items()}
    angle = np.nanmax([errors[name] / wanted[name] for name in names], initial=0)
    scores = np.concatenate([errors[name] / fit.table[f"{name}_sd"] for name in wanted])
    vs = (errors["vs"] / truth.vs).max()
    success = angle < (0.005 if np.isinf(snr) else 0.025) and vs < 0.02
    poor = fit.verdict != "good"
    return Score(angle, vs, scores[np.isfinite(scores)], seconds, poor, bool(success))


def summary(name: str, snr: float, scores: list[Score]) -> str:
    angles, inside = [s.angle for s in scores], np.concatenate([s.scores < 2 for s in scores])
    return (
        f"{name:18} {'clean' if np.isinf(snr) else f'SNR {snr:g}':6}"
        f" success {sum(s.success for s in scores)}/{len(scores)}"
        f"  angle median {np.median(angles):.3%} worst {max(angles):.3%}"
        f"  Vs {max(s.vs for s in scores):.2%}  covered {sum(s.covered for s in scores)}"
        f"  within 2 sd {inside.mean():.0%}  not good {sum(s.poor for s in scores)}"
        f"  CPU median {np.median([s.seconds for s in scores]):.1f} s"
        f" most {max(s.seconds for s in scores):.1f} s"
    )


def bound(gather: Gather, truth: Layers, acquisition: Acquisition, snr: float) -> str:
    """The Cramér-Rao bound on the angles, for one who knows the wavelet and the noise."""
    unknowns, step = LayerUnknowns(truth, LayerPrior([Settings.prior] * 6)), 1e-3
    parameters = unknowns.parameters
    noise = gather.data.std(axis=1, keepdims=True) / snr
    traces, angles = [], []
    for nudge in np.eye(len(parameters) + 1, len(parameters), -1):
        layers = unknowns.layers(parameters.start + step * nudge)
        (model,) = reflectivity(layers, acquisition, gather.offsets, **RECORD, tol=2e-4)
        traces.append((model.data / noise).ravel())
        angles.append(np.log([critangle(layers)[name] for name in ANGLES]).ravel())
    data, wanted = ((np.array(each[1:]) - each[0]) / step for each in (traces, angles))
    covariance = wanted.T @ np.linalg.solve(
        data @ data.T + np.diag(parameters.prior_sd**-2), wanted
    )
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(9), covariance, 10_000)
    return (
        f"  the bound: weakest angle {np.sqrt(covariance.diagonal().max()):.1%},"
        f" all within 2.5% in {np.mean(np.abs(draws).max(axis=1) < 0.025):.0%} of draws"
    )


def reference(shots: list[str], snrs: list[float], seeds: range) -> None:
    for shot in shots:
        (gather,) = load_gathers(REFERENCE / f"{shot}_z.rsf")
        truth = Layers.from_table(read_table(REFERENCE / f"{shot}.csv"))
        source = "fz" if "hammer" in shot else "explosion"
        acquisition = Acquisition(source, "z", zs=0.5, free="table1" in shot)
        for snr in snrs:
            scores = [score(gather, truth, acquisition, seed, snr) for seed in seeds]
            print(summary(shot, snr, scores), flush=True)
            if np.isfinite(snr):
                print(bound(gather, truth, acquisition, snr))


def soils(snrs: list[float], seeds: range) -> None:
    for snr in snrs:
        scores = []
        for seed in seeds:
            gather, truth, how = random_survey(seed)
            scores.append(score(gather, truth, how, seed, snr, CYCLE / gather.dt))
            print(summary(f"{seed}: {len(truth)} {how.source}", snr, scores[-1:]), flush=True)
        print(summary("all soils", snr, scores))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--shots", nargs="+", default=SHOTS, choices=SHOTS)
    parser.add_argument("--snr", nargs="+", type=float, default=[np.inf, 2])
    parser.add_argument("--starts", type=int, default=10)
    parser.add_argument("--soils", type=int, help="this many random soils instead")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    seeds = range(args.first, args.first + (args.soils or args.starts))
    soils(args.snr, seeds) if args.soils else reference(args.shots, args.snr, seeds)


if __name__ == "__main__":
    main()
