"""Simulation-based calibration of each model, and the false-alarm rate of the fit check.

If the parameters come from the prior and the posterior is right, the rank of any true quantity
among the posterior's draws is uniform. Each model has a control with a wrong likelihood.
"""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

import laboratory
import prior_predictive
import rhobar
import study
from prior_predictive import FAULTS, MODELS, DataSet
from rhobar import measures
from rhobar.array_types import ComplexArray, FloatArray
from study import Record, column

DRAWS, BINS = 99, 10
LEVEL = 0.01
EVENTS = 300
ALARM_CASES = list(product(MODELS[:4], (20, 100_000), ("uniform", "nearly pure")))


def _quantities(made: DataSet, states: ComplexArray, apparatus: dict[str, FloatArray]) -> Record:
    values = {
        "purity": measures.purity(states),
        "smallest eigenvalue": measures.eigenvalues(states)[..., -1],
        "fidelity to Ψ+": measures.fidelity(states, np.array([0, 1, 1, 0]) / np.sqrt(2)),
        "Im ρ₀₁": states[..., 0, 1].imag,
        # It depends on the data, so it also catches a sampler that ignores them.
        "log-likelihood": made.log_likelihood(states, apparatus.get("efficiencies")),
    }
    for name, label in (("efficiencies", "efficiency of A1"), ("dark_rates", "dark rate of A1")):
        if name in apparatus:
            values[label] = apparatus[name][..., 1]
    return values


def rank_trial(model: str, wrong: bool, seed: int, index: int) -> Record:
    """The rank of each true quantity among `DRAWS` evenly thinned draws."""
    random = study.generator(seed, "ranks", model, index)
    rho = rhobar.random_state(4, random)
    made = prior_predictive.draw(model, rho, EVENTS, random)
    data, options = made.misread() if wrong else (made.data, {})
    post = study.estimate(data, random, prior="uniform", imperfections="none", **options)
    states = post.draws.reshape(-1, 4, 4)
    kept = np.linspace(0, len(states) - 1, DRAWS).astype(int)
    inferred = [name for name in made.truth if name in post.apparatus]
    apparatus = {name: post.apparatus[name].reshape(-1, 4)[kept] for name in inferred}
    drawn = _quantities(made, states[kept], apparatus)
    true = _quantities(made, rho, {name: made.truth[name] for name in inferred})
    ranks = {name: int(np.sum(drawn[name] < true[name])) for name in drawn}
    return {"ranks": ranks, "converged": post.diagnostics.converged}


def p_values(records: list[Record]) -> dict[str, float]:
    """Pearson's χ² test that each quantity's ranks are uniform."""
    bins = {
        name: column(records, "ranks", name) * BINS // (DRAWS + 1) for name in records[0]["ranks"]
    }
    return {
        name: float(stats.chisquare(np.bincount(each, minlength=BINS)).pvalue)
        for name, each in bins.items()
    }


def is_calibrated(records: list[Record]) -> bool:
    """Whether no quantity fails, with `LEVEL` shared among them."""
    tests = p_values(records)
    return min(tests.values()) > LEVEL / len(tests)


def alarm_trial(model: str, events: int, state: str, seed: int, index: int) -> Record:
    """Whether the fit check fires on data that the model made."""
    random = study.generator(seed, "alarms", model, events, state, index)
    if state == "uniform":
        rho = rhobar.random_state(4, random)
    else:
        rho = laboratory.noisy_ghz(2, laboratory.NOISY_FAMILIES[index % 3], random)[0]
    data = prior_predictive.draw(model, rho, events, random).data
    post = study.estimate(data, random, prior="uniform", imperfections="none", checks=True, ess=400)
    assert post.fit is not None
    return {"alarm": not post.fit.ok, "converged": post.diagnostics.converged}


def _ranks(model: str, sets: int, control_sets: int, seed: int) -> Record:
    return {
        "right": study.spread(partial(rank_trial, model, False, seed), sets, model),
        "wrong": study.spread(partial(rank_trial, model, True, seed), control_sets, "its control"),
    }


def _alarm_in_turn(seed: int, number: int) -> Record:
    index, case = divmod(number, len(ALARM_CASES))
    return alarm_trial(*ALARM_CASES[case], seed, index)


def _alarms(sets: int, seed: int) -> list[Record]:
    cases = len(ALARM_CASES)
    records = study.spread(partial(_alarm_in_turn, seed), sets * cases, "false alarms")
    return [{"case": case, "records": records[i::cases]} for i, case in enumerate(ALARM_CASES)]


def _rank_table(results: Record) -> str:
    runs = {
        model if kind == "right" else f"control: {FAULTS[model]} ({model})": records
        for model, both in results.items()
        for kind, records in both.items()
    }
    names = list(dict.fromkeys(name for records in runs.values() for name in records[0]["ranks"]))
    rows = []
    for label, records in runs.items():
        tests = p_values(records)
        cells = [f"{tests[name]:.2g}" if name in tests else "" for name in names]
        outcome = "uniform" if is_calibrated(records) else "**not uniform**"
        rows.append([label, len(records), np.sum(~column(records, "converged")), *cells, outcome])
    return study.table(["Model", "Data sets", "Not converged", *names, "Ranks"], rows)


def _alarm_table(cases: list[Record]) -> str:
    everything = [record for each in cases for record in each["records"]]
    rows = [
        [
            *each["case"],
            len(each["records"]),
            np.sum(~column(each["records"], "converged")),
            study.percent(column(each["records"], "alarm"), 1),
        ]
        for each in [*cases, {"case": ["all", "", ""], "records": everything}]
    ]
    header = ["Model", "Events per setting", "States", "Data sets", "Not converged", "FitWarning"]
    return study.table(header, rows)


def _plot(results: Record) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(max(2.5 * len(results), 8), 5.4), layout="constrained")
    grid = figure.subplots(2, len(results), sharex=True, sharey="row", squeeze=False)
    edges = np.arange(DRAWS + 2) / (DRAWS + 1)
    lines = {}
    for (model, both), pair in zip(results.items(), grid.T, strict=True):
        for (kind, records), axes in zip(both.items(), pair, strict=True):
            band = 1.96 * np.sqrt(edges * (1 - edges) / len(records))
            shade = axes.fill_between(edges, -band, band, color="0.88")
            for name in records[0]["ranks"]:
                counts = np.bincount(column(records, "ranks", name) + 1, minlength=DRAWS + 2)
                (lines[name],) = axes.plot(edges, counts.cumsum() / len(records) - edges, lw=1)
            axes.set_title(model if kind == "right" else f"control: {FAULTS[model]}", fontsize=9)
    figure.supxlabel("Rank of the true value, as a fraction", fontsize=10)
    figure.supylabel("Cumulative share of ranks, less uniform", fontsize=10)
    handles, names = [*lines.values(), shade], [*lines, "95% pointwise band"]
    figure.legend(handles, names, loc="outside upper center", ncols=4, frameon=False)
    return figure


def main() -> None:
    """Run the study and write its page."""
    parser = study.parser(__doc__, [*MODELS, "false-alarms"])
    parser.add_argument("--sets", type=int, default=1000, help="data sets for each model")
    parser.add_argument("--control-sets", type=int, default=100, help="for each control")
    parser.add_argument("--alarm-sets", type=int, default=100, help="for each of the 16 cases")
    args = parser.parse_args()
    jobs: Record = {
        model: partial(_ranks, model, args.sets, args.control_sets, args.seed) for model in MODELS
    }
    jobs["false-alarms"] = partial(_alarms, args.alarm_sets, args.seed)
    done = study.Study("calibration", args, jobs, ["scipy"])
    ranks = {model: done.results[model] for model in MODELS if model in done.results}
    page = []
    if ranks:
        page += [
            "## Ranks",
            f"Two qubits, parameters drawn from the uniform priors, "
            f"{EVENTS} detected events per setting "
            f"({EVENTS} to {3 * EVENTS} above a background). Each cell is the χ² p-value of the "
            f"true value's ranks among {DRAWS} thinned draws, in {BINS} bins. A row fails if any "
            f"is below {LEVEL} over their number. Controls must fail. Every run is included.",
            _rank_table(ranks),
            done.save(_plot(ranks)),
        ]
    if "false-alarms" in done.results:
        page += [
            "## False alarms of the fit check",
            "On data that the model made, with binomial standard errors.",
            _alarm_table(done.results["false-alarms"]),
        ]
    done.report("Calibration", *page)


if __name__ == "__main__":
    main()
