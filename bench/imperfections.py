"""Whether the default call finds what is wrong with a simulated apparatus, and covers the truth.

python bench/imperfections.py
python bench/imperfections.py --parts phase.36 --trials 8 --sampled 2 --out scratch
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import channels
import processes
import rhobar
import study
from fault_cases import CASES, LAYOUTS, PROJECTORS, Case
from flawed_lab import SIXTEEN, Lab
from laboratory import random_unitary
from mishaps import Run, WrongCount
from rhobar import measures
from rhobar.array_types import ComplexArray

NAMED = 0.1  # the probability from which a cause counts as named
PLAIN = 10  # the standard deviations by which a wrong count is off, at least
_PLATES = {"retardance": 2, "singles": False}
_STATED = {"angle_error": 1, "retardance_error": 2}
FAULTS: dict[str, tuple[str, Lab, dict[str, Any]]] = {
    "unpaired-5": ("5% of unpaired light", Lab(unpaired=0.05), {}),
    "unpaired-20": ("20% of unpaired light", Lab(unpaired=0.2), {}),
    "unpaired-100": ("100% of unpaired light", Lab(unpaired=1), {}),
    "drift": ("3% drift, 36 projectors", Lab(PROJECTORS, 1e6, singles=False, drift=0.03), {}),
    "offset": (
        "Plate zeros, unstated, 36 projectors",
        Lab(PROJECTORS, 1e6, offset=1, **_PLATES),
        {},
    ),
    "offset-bright": (
        "The same, ten times the counts",
        Lab(PROJECTORS, 1e7, offset=1, **_PLATES),
        {},
    ),
    "backlash": (
        "Plate positions, unstated, 36 projectors",
        Lab(PROJECTORS, 1e6, backlash=1, **_PLATES),
        {},
    ),
    "offset-stated": ("Plate zeros, stated, nine settings", Lab(offset=1, **_PLATES), _STATED),
    "backlash-stated": (
        "Plate positions, stated, nine settings",
        Lab(backlash=1, **_PLATES),
        _STATED,
    ),
    "imbalance": ("Detectors 15% apart, no singles", Lab(singles=False, imbalance=0.1), {}),
}
CLEAN: dict[str, tuple[str, Lab, int]] = {
    "clean-qubit": ("One qubit", Lab(pairs=5e3, singles=False), 1),
    "clean-singles": ("Nine settings with singles", Lab(), 2),
    "clean-faint": ("The same, a hundredth of the counts", Lab(pairs=1e3), 2),
    "clean-pairs": ("Nine settings, coincidences only", Lab(singles=False), 2),
    "clean-16": ("16 projectors", Lab(PROJECTORS, 1e6, singles=False, rows=SIXTEEN), 2),
    "clean-36": ("36 projectors", Lab(PROJECTORS, 1e6, singles=False), 2),
    "clean-36-faint": ("The same, a tenth of the counts", Lab(PROJECTORS, 1e5, singles=False), 2),
    "clean-three": ("Three qubits with singles", Lab(), 3),
}
MEASURES = ("Purity", "Concurrence", "Local fidelity", "Fidelity")
ALARMS = {
    "alarms-entangled": ("Noisy entangled pairs", "Pure entangled pairs"),
    "alarms-uncorrelated": ("Uncorrelated pairs", "Maximally mixed pairs"),
}
ALARM_COUNTS = (10, 100, 1000, 10**4, 10**5, 10**6)
ALARM_LAYOUTS = ("36", "nine", "singles")


def source_state(qubits: int, random: np.random.Generator) -> tuple[ComplexArray, ComplexArray]:
    """An uneven GHZ state with 2–10% of noise, in a random frame, and a ket 20° off it."""
    angle, d = random.uniform(np.pi / 8, np.pi / 4), 2**qubits
    ket = np.zeros(d, dtype=complex)
    ket[[0, -1]] = np.cos(angle), np.sin(angle)
    others = np.eye(d) / d, np.diag(ket**2), rhobar.random_state(d, random)
    noise = np.tensordot(random.dirichlet(np.ones(3)), others, 1)
    share = random.uniform(0.02, 0.1)
    frame = np.eye(1)
    for _ in range(qubits):
        frame = np.kron(frame, random_unitary(random))
    rho = frame @ ((1 - share) * np.outer(ket, ket) + share * noise) @ frame.conj().T
    cosine, sine = np.cos(np.radians(10)), np.sin(np.radians(10))
    return rho, np.kron([[cosine, -sine], [sine, cosine]], np.eye(d // 2)) @ frame @ ket


def _covers(value: Any, truth: float) -> bool:
    low, high = value.interval(0.9)
    return bool(low <= truth <= high)


def _holds(post: rhobar.Posterior, rho: ComplexArray, target: ComplexArray) -> list[bool]:
    pairs = [
        (post.purity(), measures.purity(rho)),
        (post.concurrence(), measures.concurrence(rho)),
        (post.local_fidelity("phi+"), measures.local_fidelity(rho, post.target("phi+"), (2, 2))),
        (post.fidelity(target), measures.fidelity(rho, target)),
    ]
    return [_covers(*each) for each in pairs]


def _added(post: rhobar.Posterior | rhobar.ProcessPosterior) -> list[str]:
    return [*post.imperfections, *["scatter"] * (post.scatter is not None)]


def fault_trial(name: str, seed: int, number: int) -> study.Record:
    (_, lab, stated), random = FAULTS[name], study.generator(seed, name, number)
    rho, target = source_state(2, random)
    data = lab.measure(rho, random, by_angles=bool(stated))
    post = study.estimate(data, random, **stated)
    ideal = study.estimate(data, random, imperfections="none")
    return {
        "default": _holds(post, rho, target),
        "ideal": _holds(ideal, rho, target),
        "added": _added(post),
        "converged": post.diagnostics.converged,
    }


def clean_trial(name: str, seed: int, number: int) -> study.Record:
    """Both runs have one seed, so that equal models give equal widths."""
    (_, lab, qubits), random = CLEAN[name], study.generator(seed, name, number)
    rho, target = source_state(qubits, random)
    data = lab.measure(rho, random)
    post, ideal = (
        study.estimate(data, study.generator(seed, name, number, "chains"), imperfections=each)
        for each in ("auto", "none")
    )
    width = post.fidelity(target).std / ideal.fidelity(target).std
    return {"added": bool(_added(post)), "width": width}


def _is_plain(wrong: WrongCount) -> bool:
    """A mistake that is lost in the shot noise is not one to find."""
    return abs(wrong.written - wrong.counted) > PLAIN * max(wrong.written, wrong.counted) ** 0.5


def simulated(name: str, seed: int, number: int) -> tuple[Run, ComplexArray]:
    """One trial's counts for one of `CASES`, and the target: a ket or a gate."""
    case, random = CASES[name], study.generator(seed, name, number)
    if isinstance(case.layout.apparatus, Lab):
        source, target = source_state(case.layout.qubits, random)
    else:
        noise, error = random.choice(["depolarising", "damping"]), random.uniform(0.02, 0.1)
        target, source = processes.noisy_gate(case.layout.qubits, noise, error, random)
    while True:
        run = case.apparatus(number).run(source, random)
        if run.wrong is None or _is_plain(run.wrong):
            return run, target


@study.quiet()
def _sampled(run: Run, target: ComplexArray, random: np.random.Generator) -> study.Record:
    if isinstance(run.data, rhobar.Experiment):
        post = study.estimate(run.data, random, checks=True)
        fidelity, truth = post.fidelity(target), measures.fidelity(run.truth, target)
    else:
        post = processes.estimate(run.data, random, checks=True)
        fidelity = post.process_fidelity(target)
        truth = channels.process_fidelity(run.truth, target)
    found = {
        "warns": bool(post.doubts),
        "misfits": any(isinstance(each, rhobar.FitWarning) for each in post.doubts),
        "fidelity": _covers(fidelity, truth),
    }
    if run.truth.shape == (4, 4):
        found["concurrence"] = _covers(post.concurrence(), measures.concurrence(run.truth))
    return found


def cause_trial(name: str, seed: int, sampled: int, number: int) -> study.Record:
    """The trials before number `sampled` run the chains too."""
    case, (run, target) = CASES[name], simulated(name, seed, number)
    diagnosis = rhobar.diagnose(run.data)
    ideal, causes = diagnosis.candidates[0], diagnosis.causes
    named = [each for each in causes if each.probability >= NAMED]
    right = [each for each in named if each.name in case.causes]
    found: study.Record = {
        "variant": str(next(iter(case.variant(number).values()), "")),
        "misfit": ideal.deviance / max(ideal.degrees_of_freedom, 1),
        "leader": named[0].name if named else "nothing",
    }
    if case.causes:
        found |= {"first": found["leader"] in case.causes, "named": bool(right)}
    if case.causes and not ideal.fits:
        found["shown"] = bool(right)
    if run.wrong:
        found["row"] = any(each.row == run.wrong.row for each in right)
    if number < sampled:
        found |= _sampled(run, target, study.generator(seed, name, number, "chains"))
    return found


def _alarm_state(kind: str, random: np.random.Generator) -> ComplexArray:
    rho, ket = source_state(2, random)
    return {
        "Noisy entangled pairs": rho,
        "Pure entangled pairs": np.outer(ket, ket.conj()),
        "Uncorrelated pairs": np.kron(*(rhobar.random_state(2, random) for _ in "AB")),
        "Maximally mixed pairs": np.eye(4) / 4,
    }[kind]


def alarm_trial(name: str, seed: int, number: int) -> study.Record:
    """The trials take every combination of counts, layout and kind of state in turn."""
    combinations = list(product(ALARM_COUNTS, ALARM_LAYOUTS, ALARMS[name]))
    counts, layout, kind = combinations[number % len(combinations)]
    (title, lab, *_), random = LAYOUTS[layout], study.generator(seed, name, number)
    share = lab.efficiency**2 / (4 if lab.letters == PROJECTORS else 1)
    data = replace(lab, pairs=counts / share).measure(_alarm_state(kind, random), random)
    post = study.estimate(data, random, checks=True)
    return {
        "groups": [kind, title, _counts_title(counts)],
        "slip": bool(post.fit.slips),
        "diagnosed": bool(rhobar.diagnose(data).slips),
        "added": bool(_added(post)),
        "p": post.fit.p_value,
    }


def _counts_title(counts: int) -> str:
    return f"{counts:,} counts a setting"


def _tally(trials: Iterable[study.Record], key: str) -> str:
    """Of the trials that have this entry."""
    hits = [each[key] for each in trials if key in each]
    return f"{sum(hits)}/{len(hits)}" if hits else "–"


_CAUSE_COLUMNS = {
    "first": "Most probable",
    "named": "Named",
    "shown": "Named, where the ideal model fails",
    "row": "Right row",
    "warns": "Warns",
    "misfits": "Warns of the fit",
    "fidelity": "Fidelity",
    "concurrence": "Concurrence",
}


def _cause_row(case: Case, trials: list[study.Record]) -> list[str]:
    others = [each["leader"] for each in trials if each["leader"] not in case.causes]
    usual = max(sorted(set(others)), key=others.count, default=None)
    return [
        case.title,
        case.layout.title,
        f"{np.median(study.column(trials, 'misfit')):.1f}",
        *(_tally(trials, key) for key in _CAUSE_COLUMNS),
        f"{usual} {others.count(usual)}" if usual else "–",
    ]


def _cause_tables(results: study.Record) -> list[str]:
    done = {name: results[name] for name in CASES if name in results}
    if not done:
        return []
    trials = [each for part in done.values() for each in part]
    forms = [
        [
            form,
            *(_tally((t for t in trials if t["variant"] == form), key) for key in _CAUSE_COLUMNS),
        ]
        for form in dict.fromkeys(each["variant"] for each in trials if each["variant"])
    ]
    return [
        "## Naming the cause",
        "A setting has 30,000 coincidences, or 80,000 with three qubits, and one projector has its "
        "share of that. A gate comes from `bench/channels.py`: a random unitary with an error of "
        f"2% to 10%. A wrong count is off by over {PLAIN} times its shot noise. The sizes are as "
        "the simulators define them, most as a standard deviation.",
        "The misfit is the median of the ideal model's deviance over its degrees of freedom. A "
        f"cause is named if `diagnose` gives it a probability of {NAMED} or more. A random fault "
        "is sometimes too small to show, so the next column has only the runs in which the ideal "
        "model fails its test. Either wander is right for a state or gate that wanders. The truth "
        "is then the mean over the run. The warnings, and how often the posterior's 90% interval "
        "held the truth, come from `estimate` on the first of the same trials. The last column is "
        "the commonest wrong first cause.",
        "The model has no term for the faults from growing noise on. A splitter's leakage here "
        "differs between analysers. On nine settings leakage mimics another state, and so does "
        "misalignment. Sixteen projectors have no count to spare, and show no fault.",
        study.table(
            ["Fault", "Layout", "Misfit", *_CAUSE_COLUMNS.values(), "Otherwise"],
            [_cause_row(CASES[name], part) for name, part in done.items()],
        ),
        "The same trials follow by the form of the wander, and by the kind of wrong count: another "
        "leading digit, the first two swapped, one dropped, or a factor." * bool(forms),
        study.table(["Form", *_CAUSE_COLUMNS.values()], forms),
    ]


def _alarm_tables(results: study.Record) -> list[str]:
    trials = [each for name in ALARMS for each in results.get(name, [])]
    if not trials:
        return []
    titles = [
        *(kind for kinds in ALARMS.values() for kind in kinds),
        *(LAYOUTS[each].title for each in ALARM_LAYOUTS),
        *map(_counts_title, ALARM_COUNTS),
    ]
    groups = {title: [each for each in trials if title in each["groups"]] for title in titles}
    rows = []
    for title, group in {**groups, "All": trials}.items():
        if group:
            p = study.column(group, "p")
            alarms = [study.column(group, key).sum() for key in ("slip", "diagnosed", "added")]
            tails = [f"{each.mean():.1%}" for each in (p < 0.05, p < 0.005, p > 0.995)]
            rows.append([title, len(group), *alarms, *tails])
    header = ["Trials", "Slip in `estimate`", "Slip in `diagnose`", "A fault was taken"]
    return [
        "## False alarms",
        "The apparatus has no fault. One set of trials is split three ways: by the state, the "
        "layout and the mean coincidences in a row. A uniform p-value would give 5%, 0.5% and 0.5% "
        "in the last three columns.",
        study.table(["Group", *header, "p < 0.05", "p < 0.005", "p > 0.995"], rows),
    ]


def _coverage_row(name: str, trials: list[study.Record]) -> list[str]:
    found = [term for each in trials for term in each["added"]]
    terms = sorted(set(found), key=lambda term: (-found.count(term), term))
    added = ", ".join(f"{term} {found.count(term) / len(trials):.0%}" for term in terms[:2])
    shares = zip(
        *(study.column(trials, key).mean(axis=0) for key in ("default", "ideal")), strict=True
    )
    cells = [f"{default:.0%} ({ideal:.0%})" for default, ideal in shares]
    converged = f"{study.column(trials, 'converged').sum()} of {len(trials)}"
    return [FAULTS[name][0], *cells, added or "nothing", converged]


def _coverage_tables(results: study.Record) -> list[str]:
    rows = [_coverage_row(name, results[name]) for name in FAULTS if name in results]
    if not rows:
        return []
    return [
        "## Coverage",
        "Nine settings have 4,000 coincidences each, and 36 projectors have 10,000 each on "
        "average. Plates are off by 1° and their retardances by 2°, either in each plate's zero or "
        "anew in each of its positions.",
        "Each cell gives how often the posterior's 90% interval held the truth with default "
        "options, and in "
        'brackets with `imperfections="none"` and nothing stated. The fidelity is to a ket that is '
        "turned by 20° on one Bloch sphere. Unstated plate errors also turn a party's whole frame, "
        "which no count shows, so there no fidelity but the local one can be covered.",
        study.table(["Fault", *MEASURES, "Most often added", "Converged"], rows),
    ]


def _clean_tables(results: study.Record) -> list[str]:
    rows = [
        [
            CLEAN[name][0],
            len(trials),
            study.percent(study.column(trials, "added"), 1),
            f"{np.median(study.column(trials, 'width')):.2f}",
            f"{study.column(trials, 'width').mean():.3f}",
        ]
        for name, trials in results.items()
        if name in CLEAN
    ]
    if not rows:
        return []
    return [
        "## Clean data",
        "The last two columns are the fidelity's error bar over that of the ideal model.",
        study.table(
            ["Experiment", "Trials", "A fault was added", "Median width", "Mean width"], rows
        ),
    ]


def main() -> None:
    parser = study.parser(__doc__, [*FAULTS, *CLEAN, *CASES, *ALARMS])
    parser.add_argument(
        "--trials",
        type=int,
        default=30,
        help="of each fault; clean data have twice as many, and two-qubit gates a fifth",
    )
    parser.add_argument(
        "--sampled",
        type=int,
        default=8,
        help="of the trials that name a cause, those with chains; a twentieth for two-qubit gates",
    )
    parser.add_argument("--alarms", type=int, default=420, help="trials in each part on alarms")
    args = parser.parse_args()

    def job(name: str, trial: Callable[..., study.Record], count: int, *more: int) -> Any:
        return partial(study.spread, partial(trial, name, args.seed, *more), count, name)

    jobs = {name: job(name, fault_trial, args.trials) for name in FAULTS}
    jobs |= {name: job(name, clean_trial, 2 * args.trials) for name in CLEAN}
    for name, case in CASES.items():
        few = math.ceil(args.trials / 5), args.sampled // 20
        counts = few if case.layout.is_costly else (args.trials, args.sampled)
        jobs[name] = job(name, cause_trial, *counts)
    jobs |= {name: job(name, alarm_trial, args.alarms) for name in ALARMS}
    run = study.Study("imperfections", args, jobs)
    sections = _coverage_tables, _clean_tables, _cause_tables, _alarm_tables
    run.report(
        "Imperfections in simulation",
        "The counts come from `bench/flawed_lab.py`, which shares no code with the model. Each "
        "trial has a new state: cos θ HH + sin θ VV, or its like for more photons, with θ from "
        "22.5° to 45°, with 2% to 10% of mixed noise, in a random local frame. Unpaired light has "
        "a random polarisation. Each run is 2 chains with an effective sample size of 200.",
        *(each for section in sections for each in section(run.results)),
    )


if __name__ == "__main__":
    main()
