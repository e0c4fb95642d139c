"""Remakes the pictures in docs/images: ``python bench/figures.py [folder]``."""

import sys
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import channels
import rhobar
from rhobar import plot
from rhobar.cli import overview
from rhobar.report.record import record


def _night() -> Figure:
    """A source whose phase drifts."""
    records = []
    for hour in range(8):
        ket = np.array([1, 0, 0, np.exp(0.06j * hour)]) / np.sqrt(2)
        rho = 0.95 * np.outer(ket, ket.conj()) + 0.05 * np.eye(4) / 4
        post = rhobar.estimate(rhobar.simulate(rho, 5000, seed=hour), seed=1)
        records.append(record(post, "phi+") | {"file": f"night_{hour + 1}.csv"})
    return overview.picture(records)


def figures() -> dict[str, Figure]:
    with warnings.catch_warnings():
        # The paper's counts miss the ideal model, as the picture of the residuals shows.
        warnings.simplefilter("ignore", rhobar.FitWarning)
        post = rhobar.estimate(
            rhobar.example(),
            efficiencies="per-setting",
            use_dark=False,
            prior="uniform",
            seed=1,
            threads=1,
        )
    default = rhobar.estimate(rhobar.example(), seed=1)
    qubit = rhobar.qubit_mean(7, 3, 7, 3, 0, 10)
    gate = np.eye(4)[np.newaxis, [0, 1, 3, 2]]
    counts = channels.measured(
        channels.then(gate, channels.damping(2, 0.05)), 1000, np.random.default_rng(1)
    )
    return {
        "transfer_map": plot.transfer_map(rhobar.estimate_process(counts, seed=1)),
        "state": plot.state_bars(default, target="psi+"),
        "state_map": plot.state_map(default),
        "series": _night(),
        "bloch": plot.bloch(qubit, truth=(0.414, -0.813, -0.156)),
        "residuals": plot.residuals(post),
        "diagnosis": rhobar.diagnose(rhobar.example(), "psi+").plot(),
    }


def main() -> None:
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures().items():
        path = folder / f"{name}.png"
        figure.savefig(path, dpi=130)
        with Image.open(path) as picture:  # A palette halves the file.
            small = picture.convert("RGB").quantize(256, kmeans=1)
        small.save(path, optimize=True)


if __name__ == "__main__":
    main()
