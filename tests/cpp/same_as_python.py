"""A C++ program and Python give one answer for counts with a fault. Takes the program's path."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import rhobar

sys.path.insert(0, str(Path(__file__).parents[2] / "bench"))
from flawed_lab import Lab

RHO = 0.95 * rhobar.random_state(4, seed=1, rank=1) + 0.05 * np.eye(4) / 4
LABELS = [a + b for a in "ZXY" for b in "ZXY"]

measured = Lab(pairs=1e6, singles=False, wander=0.04).measure(RHO, np.random.default_rng(1))
by_label = dict(zip(measured.labels, measured.coincidences.reshape(9, 4), strict=True))
counts = np.array([by_label[each] for each in LABELS])
text = " ".join(map(str, counts.ravel()))
done = subprocess.run(sys.argv[1], input=text, capture_output=True, text=True, check=True)
theirs, data = json.loads(done.stdout), rhobar.Experiment.from_bases(LABELS, counts)
post, ideal = (
    rhobar.estimate(data, seed=1, imperfections=each, checks=each == "auto")
    for each in ("auto", "none")
)

assert "wander" in post.imperfections
assert theirs["freedom"] == post.fit.degrees_of_freedom
np.testing.assert_allclose(
    [theirs["deviance"], theirs["p"]], [post.fit.deviance, post.fit.p_value], atol=0.05
)
for cause in post.causes:
    np.testing.assert_allclose(theirs["causes"][cause.name], cause.probability, atol=0.01)
mean = np.array(theirs["mean"]).view(complex).reshape(4, 4)
quote = post.quote("concurrence")
np.testing.assert_allclose(theirs["quote"], [quote.unclipped, quote.std], atol=0.05 * quote.std)
# Two runs of a thousand effective draws, against the ideal model as a control.
gaps = [np.max(np.abs(mean - each.mean) / np.abs(post.rho.std)) for each in (post, ideal)]
assert gaps[0] < 4 * np.sqrt(2 / 1000) < gaps[1], gaps
print(f"C++ and Python agree within {gaps[0]:.2f} error bars, on {list(post.imperfections)}")
