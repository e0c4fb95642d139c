"""How often a quote's 90% interval holds the truth, its width, and how often claims are false.

python bench/quote_coverage.py
python bench/quote_coverage.py --parts 16-100 phase.36 --trials 10 --out scratch
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import channels
import imperfections
import rhobar
import study
from families import AT_AN_EDGE, FAMILIES, SEPARABLE
from fault_cases import CASES, PROJECTORS
from flawed_lab import SIXTEEN, Lab
from rhobar import measures
from rhobar.array_types import ComplexArray
from rhobar.inference import claims
from rhobar.inference.prior_free import quoter_for
from rhobar.inference.quotable import quoted
from rhobar.inference.quoter import Quoter
from study import Record

STATES = FAMILIES | AT_AN_EDGE
_IDEAL = {"efficiency": 1, "singles": False}
LAYOUTS = {
    "16": ("16 projectors", Lab(PROJECTORS, rows=SIXTEEN, **_IDEAL)),
    "36": ("36 projectors", Lab(PROJECTORS, **_IDEAL)),
    "nine": ("Nine settings", Lab(**_IDEAL)),
}
COUNTS, MORE_QUBITS = (100, 1000, 30_000), ((3, 4, 5), (100, 1000))
TRUTHS: dict[str, Callable[[ComplexArray], Any]] = {
    "purity": measures.purity,
    "concurrence": measures.concurrence,
    "negativity": partial(measures.negativity, dims=(2, 2), parties=0),
    "chsh": measures.largest_chsh,
}
TITLES = {"fidelity": "Fidelity", **{name: name.capitalize() for name in TRUTHS}, "chsh": "CHSH"}
PLATES = {
    "zeros": ("Plate zeros 1°, unstated", {}),
    "zeros-stated": ("The same, with `angle_error=1`", {"angle_error": 1}),
}
DRIFTS = {
    "steady": ("None", {}),
    "drift": ("Rate, 3% in each row", {"drift": 0.03}),
    "rate": ("Rate wanders 3%", {"rate_wander": 0.03}),
    "phase": ("Phase wanders 0.15 rad", {"phase_wander": 0.15}),
}
SURE, FAR = 0.99, 3


def _quoter(data: Any, **options: Any) -> tuple[Quoter, bool]:
    """That of `rhobar.quote`, and whether it gave a warning that makes a result unreliable."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        quoter = quoter_for(data, options)
    return quoter, any("set aside" not in str(each.message) for each in heard)


def _truths(rho: ComplexArray, target: ComplexArray) -> dict[tuple[Any, ...], float]:
    """By the arguments of a quote."""
    names = list(TRUTHS)[: len(TRUTHS) if len(rho) == 4 else 1]
    found = {("fidelity", tuple(target)): float(measures.fidelity(rho, target))}
    return found | {(name,): float(TRUTHS[name](rho)) for name in names}


def _judged(value: Any, truth: float) -> Record:
    low, high = value.interval(0.9)
    return {
        "covers": low - 1e-7 <= truth <= high + 1e-7,
        "width": high - low,
        "far": abs(value.mean - truth) > FAR * value.std + 1e-7,
    }


def _quotes(quoter: Quoter, truths: dict[tuple[Any, ...], float]) -> Record:
    return {key[0]: _judged(quoted(quoter, *key), truth) for key, truth in truths.items()}


def clean_trial(layout: str, counts: int, sampled: int, seed: int, number: int) -> Record:
    """A layout may be a number of qubits. The first `sampled` trials run the chains too."""
    family = list(STATES)[number % len(STATES)]
    random = study.generator(seed, "quotes", layout, counts, number)
    rho, ket = STATES[family](2 if layout in LAYOUTS else int(layout), random)
    if layout in LAYOUTS:
        data = replace(LAYOUTS[layout][1], pairs=counts).measure(rho, random)
    else:
        data = rhobar.simulate(rho, counts, seed=random)
    found = {"family": family, "quote": _quotes(_quoter(data)[0], truths := _truths(rho, ket))}
    if number < sampled:
        post = study.estimate(data, random, draws=150)
        found["posterior"] = {
            key[0]: _judged(getattr(post, key[0])(*key[1:]), truth) for key, truth in truths.items()
        }
    return found


def fault_trial(name: str, seed: int, number: int) -> Record:
    run, target = imperfections.simulated(name, seed, number)
    quoter, is_unreliable = _quoter(run.data)
    if isinstance(run.data, rhobar.Experiment):
        found = _quotes(quoter, _truths(run.truth, target))
    else:
        truth = channels.process_fidelity(run.truth, target)
        found = {"fidelity": _judged(quoted(quoter, "fidelity", target), truth)}
    return {"quote": found, "unreliable": is_unreliable}


def plates_trial(name: str, layout: str, seed: int, number: int) -> Record:
    """The counts are labelled, so the model does not know where the plates stood."""
    random = study.generator(seed, "plates", layout, number)
    rho, ket = STATES["Rotated GHZ, white"](2, random)
    data = replace(LAYOUTS[layout][1], pairs=30_000, offset=1).measure(rho, random)
    quoter, is_unreliable = _quoter(data, **PLATES[name][1])
    truths = _truths(rho, ket)
    found = {"quote": _quotes(quoter, truths), "unreliable": is_unreliable}
    widened = {}
    for key, truth in truths.items():
        own = quoted(quoter, *key)
        wider = np.hypot(own.std, own.untested.get("plate_zeros", 0))
        widened[key[0]] = _judged(rhobar.Quote(own.mean, wider, own.bounds), truth)
    return found | {"widened": widened}


def claim_trial(drift: str, seed: int, number: int) -> Record:
    """The local states are the separable ones, and Werner's at the edge of a violation."""
    combinations = list(product(LAYOUTS, COUNTS, [*SEPARABLE, "Werner"]))
    layout, counts, family = combinations[number % len(combinations)]
    random = study.generator(seed, "claims", drift, number)
    if family in SEPARABLE:
        rho = SEPARABLE[family](2, random)[0]
    else:
        ket = STATES["Rotated GHZ, white"](2, random)[1]
        rho = 0.5**0.5 * np.outer(ket, ket.conj()) + (1 - 0.5**0.5) * np.eye(4) / 4
    data = replace(LAYOUTS[layout][1], pairs=counts, **DRIFTS[drift][1]).measure(rho, random)
    quoter = _quoter(data)[0]
    found = {
        "violates": claims.chsh_violation(quoter) > SURE,
        "chsh": quoted(quoter, "chsh").probability(above=2) > SURE,
    }
    if family in SEPARABLE:
        found["entangled"] = claims.entanglement(quoter) > SURE
        found["concurrence"] = quoted(quoter, "concurrence").probability(above=0) > SURE
    return found | {"layout": layout}


def _share(trials: list[Record], kind: str, measure: str) -> str:
    hits = [each[kind][measure]["covers"] for each in trials if measure in each.get(kind, ())]
    return f"{100 * np.mean(hits):.0f}" if hits else "–"


def _width(trials: list[Record], measure: str) -> str:
    both = [each for each in trials if measure in each.get("posterior", ())]
    ratios = [
        t["quote"][measure]["width"] / max(t["posterior"][measure]["width"], 1e-9) for t in both
    ]
    return f"{np.median(ratios):.2f}" if ratios else "–"


def _cell(trials: list[Record], measure: str) -> str:
    shares = (_share(trials, kind, measure) for kind in ("quote", "posterior"))
    return "{} ({}) × {}".format(*shares, _width(trials, measure)) * (measure in trials[0]["quote"])


def _clean_tables(results: Record) -> list[str]:
    parts = {}
    for name, trials in results.items():
        layout, _, counts = name.partition("-")
        if counts.isdigit() and name not in CASES:
            title = LAYOUTS[layout][0] if layout in LAYOUTS else f"{layout} qubits"
            parts[f"{title}, {int(counts):,}"] = trials
    pairs = [each for part in parts.values() for each in part if "chsh" in each["quote"]]
    families = {name: [each for each in pairs if each["family"] == name] for name in STATES}

    def table(first: str, groups: Record) -> str:
        rows = [
            [
                title,
                len(trials),
                *(_cell(trials, each) for each in TITLES),
            ]
            for title, trials in groups.items()
            if trials
        ]
        return study.table([first, "Trials", *TITLES.values()], rows)

    return [
        "## A perfect apparatus",
        f"The trials take {len(STATES)} families of states in turn. Each cell gives the percentage "
        "of quotes that held the truth, then in brackets that of the posterior's own intervals, "
        "and then the median width of the quote's interval over the posterior's. The last two "
        "come from the first tenth of the trials.",
        table("Layout, and counts in each basis", parts),
        "The trials of two qubits follow by family." * bool(pairs),
        table("Family", families),
    ] * bool(parts)


def _fault_row(titles: list[str], trials: list[Record], kind: str = "quote") -> list[str]:
    far = [[own["far"] and not t["unreliable"] for own in t[kind].values()] for t in trials]
    return [
        *titles,
        str(len(trials)),
        *(_share(trials, kind, each) for each in TITLES),
        f"{100 * study.column(trials, 'unreliable').mean():.0f}",
        f"{100 * np.mean(far):.1f}",
    ]


def _fault_tables(results: Record) -> list[str]:
    header = ["Fault", "Layout", "Trials", *TITLES.values(), "Unreliable", "Far off in silence"]
    known, unknown, plates = [], [], []
    for name in (each for each in CASES if each in results):
        row = _fault_row([CASES[name].title, CASES[name].layout.title], results[name])
        (known if CASES[name].causes else unknown).append(row)
    for name, layout in product(PLATES, LAYOUTS):
        if trials := results.get(f"{name}.{layout}"):
            plates.append(_fault_row([PLATES[name][0], LAYOUTS[layout][0]], trials))
            if not PLATES[name][1]:
                titles = ["The same, with its `untested` added", LAYOUTS[layout][0]]
                plates.append(_fault_row(titles, trials, "widened"))
    return [
        "## Faults",
        "These are the cases of [the study of imperfections](imperfections.md#naming-the-cause), "
        "and the cells are percentages. A run is unreliable if `rhobar.quote` warns of more than "
        f"a count that it set aside. The last column counts the quotes that were over {FAR} error "
        "bars off in a run that was not.",
        study.table(header, known),
        "The model has no term for the next faults." * bool(unknown),
        study.table(header, unknown),
        "No layout shows most of an error in the plates' zeros. These trials have a noisy Bell "
        "state, 30,000 counts in each basis, and labels in place of angles." * bool(plates),
        study.table(header, plates),
    ] * bool(known + unknown + plates)


def _claim_tables(results: Record) -> list[str]:
    rows = []
    for name, layout in product(DRIFTS, LAYOUTS):
        if trials := [t for t in results.get(f"claims.{name}", []) if t["layout"] == layout]:
            keys = "entangled", "concurrence", "violates", "chsh"
            hits = ([each[key] for each in trials if key in each] for key in keys)
            rows.append(
                [DRIFTS[name][0], LAYOUTS[layout][0], *(f"{sum(h)}/{len(h)}" for h in hits)]
            )
    return [
        "## False claims",
        f"Each cell counts the runs in which a false claim had a probability above {SURE}. The "
        "separable states are the three families of products. The local ones are those and a "
        "Werner state whose largest CHSH value is exactly 2. A summary's claim allows for the "
        "untested faults, and a quote's own `probability` does not.",
        study.table(
            [
                "Drift",
                "Layout",
                "Entangled, by the summary",
                "By the quote",
                "Violates, by the summary",
                "By the quote",
            ],
            rows,
        ),
    ] * bool(rows)


def main() -> None:
    clean = [*product(LAYOUTS, COUNTS), *product(map(str, MORE_QUBITS[0]), MORE_QUBITS[1])]
    cases = [name for name, case in CASES.items() if not case.layout.is_costly]
    parser = study.parser(
        __doc__,
        [
            *(f"{layout}-{counts}" for layout, counts in clean),
            *cases,
            *(f"{name}.{layout}" for name, layout in product(PLATES, LAYOUTS)),
            *(f"claims.{name}" for name in DRIFTS),
        ],
    )
    parser.add_argument(
        "--trials", type=int, default=40, help="of each family and fault; fewer with more qubits"
    )
    args = parser.parse_args()
    jobs: Record = {}

    def add(name: str, trial: Callable[..., Record], count: int, *arguments: Any) -> None:
        jobs[name] = partial(
            study.spread, partial(trial, *arguments, args.seed), max(count, 1), name
        )

    for layout, counts in clean:
        fewer = {"3": 2, "4": 4, "5": 10}.get(layout, 1)
        count = -(-args.trials // fewer) * len(STATES)
        add(f"{layout}-{counts}", clean_trial, count, layout, counts, count // 10)
    for name in cases:
        add(name, fault_trial, args.trials * (1 if CASES[name].layout.qubits > 2 else 2), name)
    for name, layout in product(PLATES, LAYOUTS):
        add(f"{name}.{layout}", plates_trial, 2 * args.trials, name, layout)
    for name in DRIFTS:
        add(f"claims.{name}", claim_trial, 18 * args.trials, name)
    run = study.Study("quote_coverage", args, jobs, ["qiskit-aer"])
    sections = _clean_tables, _fault_tables, _claim_tables
    run.report(
        "Coverage of the quotes",
        "Every option is the default, and every interval is of 90%. The counts of two qubits come "
        "from `bench/flawed_lab.py`, which shares no code with the model. The states come from "
        "`bench/families.py`, and the target is the ket that each was meant to be.",
        *(each for section in sections for each in section(run.results)),
    )


if __name__ == "__main__":
    main()
