"""What every report says, as plain data. It reads a `Posterior` and nothing else.

Text from a user's file is passed on as it stands: each report escapes it for its own medium.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

from rhobar import measures
from rhobar.errors import ConvergenceWarning, FitWarning, PriorWarning
from rhobar.experiment import Experiment
from rhobar.experiment.patterns import PARTY_LETTERS
from rhobar.experiment.process import subject_of
from rhobar.messages import Message, joined, message_of, setting
from rhobar.options.chosen import all_directions
from rhobar.posterior import BasePosterior, ProcessPosterior
from rhobar.posterior.base import mean_state
from rhobar.posterior.doubts import freedom_of, unknown_of
from rhobar.records.verdicts import MISFIT_P_VALUE, NO_PRIOR
from rhobar.report.findings import corrections_in_force, has_added_scatter
from rhobar.report.targets import Target
from rhobar.targets import rival_of

_PRIOR_CHANGED = (
    "The {last} prior was used, because chains under the {first} one stalled: these counts fix "
    "some directions far more tightly than others."
)


class Verdict(NamedTuple):
    """`ok` is None if the check was not made. `text` gives the figure, then any remedy."""

    name: str
    ok: bool | None
    text: str


def trace_distance_deviation(post: BasePosterior) -> float:
    """ΔD. A large state's draws all lie at nearly one distance, so some of them are enough."""
    d = post.draws.shape[-1]
    step = post.draws.size // d**2 // max(2**13 // d, 16)
    if step < 2 or d < 8:
        return post.trace_distance_deviation
    return float(measures.trace_distance(post.draws[:, ::step], mean_state(post)).mean())


def verdicts(post: BasePosterior, target: Target | None = None) -> list[Verdict]:
    """Any doubts about the input and the target, then the four verdicts on every result."""
    doubts: dict[type | None, str] = {
        type(each): message_of(each).changed(as_sentence) for each in post.doubts
    }
    checks: list[tuple[str, Callable[[BasePosterior], tuple[bool | None, str]], type | None]] = [
        ("Convergence", _convergence, ConvergenceWarning),
        ("Model fit", _fit, FitWarning),
        ("Prior", _prior, PriorWarning),
        ("Completeness", _completeness, None),
    ]
    found = [Verdict("Input", False, joined(" ", post.data.doubts))] * bool(post.data.doubts)
    if target and (rival := rival_of(post.data, target.state, mean_state(post))):
        found.append(Verdict("Target", False, Message(rival).changed(as_sentence)))
    for name, check, warning in checks:
        ok, text = check(post)
        text = doubts.get(warning, text)
        found.append(Verdict(name, ok, text))
    return found


def notes(post: BasePosterior) -> list[str]:
    """On the run, and then on how the counts were read."""
    found = [*post.notes, *post.data.notes]
    if not post.diagnostics.prior_changed:
        return found
    first, *_, last = post.diagnostics.attempts
    return [_PRIOR_CHANGED.format(first=first.prior, last=last.prior), *found]


def as_sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _convergence(post: BasePosterior) -> tuple[bool | None, str]:
    found = post.diagnostics
    return found.converged, (
        f"R-hat is {found.rhat:.3f}, with {min(found.ess_bulk, found.ess_tail):.0f} effective "
        f"draws and {found.divergences} divergence{'s' * (found.divergences != 1)}."
    )


def _fit(post: BasePosterior) -> tuple[bool | None, str]:
    if post.fit is None:
        return None, _unchecked(post)
    fit = post.fit
    if fit.ok and not fit.testable:
        steady = "the source was steady, " * (post.options.source == "constant")
        return None, (
            "The fit is not testable: with no redundant counts, a fault would only give another "
            f"{subject_of(post.data)}. The result assumes that {steady}the analysers were true and "
            "the detectors as modelled. Take counts in more settings to test that."
        )
    return (
        fit.ok,
        f"The deviance is {fit.deviance:.0f} {freedom_of(post.data, fit)} (p = {fit.p_value:.2g}).",
    )


def _prior(post: BasePosterior) -> tuple[bool | None, str]:
    check = post.prior_check
    if check is None:
        return None, _unchecked(post)
    text = "An estimate that needs no prior agrees with the posterior's purity"
    if post.fit is not None and post.fit.p_value < MISFIT_P_VALUE:
        text += ", as far as the misfit lets it tell"
    if check.prior != NO_PRIOR:
        text = (
            f"The {check.prior} prior moves the fidelity or the purity by {check.shift:.1f} "
            "standard deviations"
        )
    if post.prior_sensitive:
        return False, ""  # The warning stands here.
    if not post.diagnostics.converged:
        return None, f"{text}, but that means little until the chains converge."
    if not check.settled:
        return None, f"{text}, but that run had not settled."
    return True, f"{text}."


def _unchecked(post: BasePosterior) -> str:
    if not post.options.checks:
        return "Not checked: the checks were turned off."
    return "Not checked." if post.fit is not None else "Not checked: the run was interrupted."


def _completeness(post: BasePosterior) -> tuple[bool | None, str]:
    data, free = post.data, post.free_directions
    directions, (unknown, remedy) = all_directions(data, post.options), unknown_of(data)
    if free == 0:
        return True, f"The settings leave none of the {directions} directions of {unknown} free."
    if (
        isinstance(data, Experiment)
        and data.dims == (2, 2)
        and data.one_detector
        and len(set(data.labels)) == 6
    ):
        return False, (
            f"The settings leave {free} of the {directions} directions of ρ free; if each photon "
            "is unpolarised, read them with " + setting("unpolarised", True) + "."
        )
    return False, (
        f"The settings leave {free} of the {directions} directions of {unknown} free; {remedy}."
    )


def conventions(post: BasePosterior) -> list[tuple[str, str]]:
    """Titles and sentences: how to read the state, the model, then each note."""
    data, options = post.data, post.options
    rows = []
    if data.parties > 1:
        letters = " ⊗ ".join(PARTY_LETTERS[: data.parties])
        rows.append(("Party order", f"{letters}: A is the left factor and the first digit."))
    if set(data.dims) == {2}:
        rows.append(("Outcome 0", "The +1 eigenstate: H of Z, (H+V)/√2 of X, (H+iV)/√2 of Y."))
    if data.handedness:
        named = f", and R = ({data.circular})/√2" * bool(data.circular)
        rows.append(("Circular", f"The plates have the handedness {data.handedness}{named}."))
    elif data.circular:
        rows.append(
            (
                "Circular",
                f"R = ({data.circular})/√2; the other choice conjugates {unknown_of(data)[0]}.",
            )
        )
    if isinstance(post, ProcessPosterior):
        rows += _process_conventions(post)
    efficiencies = options.efficiencies
    if not isinstance(efficiencies, str):
        efficiencies = "known" if options.efficiency_errors is None else "calibrated"
    noise = "excess" if has_added_scatter(post) else options.noise
    rows.append(
        (
            "Model",
            f"{options.prior} prior, {efficiencies} efficiencies, {options.source} source, "
            f"{options.pair_prior} pair prior, {noise} noise.",
        )
    )
    listed = "; ".join(f"{a.lower()} {b}" for a, b in corrections_in_force(post).values())
    rows.append(("Corrections", as_sentence(listed or "none")))
    return rows + [("Note", each) for each in notes(post) if each not in data.doubts]


def _process_conventions(post: ProcessPosterior) -> list[tuple[str, str]]:
    d, trace = (
        post.data.dimension,
        "It preserves the trace, so any loss is the same for all inputs.",
    )
    if post.options.lossy:
        trace = "It may be lossy, and is scaled to a mean transmission of 1."
    return [
        ("Process", f"E(ρ) = Σ (χ/{d})[m, n] P_m ρ P_n, with χ as in Qiskit. {trace}"),
        (
            "Other errors",
            "Errors of preparation and measurement that are not modelled count against the "
            "process.",
        ),
    ]


def extent(post: BasePosterior) -> str:
    """The size of the experiment, as the end of a sentence."""
    sizes = " × ".join(map(str, post.data.subsystems))
    return f"{'process of ' * isinstance(post, ProcessPosterior)}dimension {sizes}, {amount(post)}"


def amount(post: BasePosterior) -> str:
    data = post.data
    return (
        f"{data.coincidences.sum():,.0f} {'coincidences' if data.parties > 1 else 'counts'} in "
        f"{data.settings:,} setting{'s' * (data.settings != 1)}"
    )


def provenance(post: BasePosterior) -> list[tuple[str, str]]:
    """Titles and text: what it takes to repeat the run."""
    found, (chains, draws) = post.diagnostics, post.draws.shape[:2]
    thinned = f", one step in {found.thinning} kept" if found.thinning > 1 else ""
    versions = [f"{name} {each}" for name, each in post.versions.items() if name != "kernels"]
    options = dataclasses.asdict(post.options)
    return [
        ("Seed", str(post.seed)),
        ("Sampler", f"{found.sampler}, {chains} × {draws} draws{thinned}"),
        ("Versions", ", ".join(versions)),
        ("Kernels", post.versions.get("kernels", "unknown")),
        ("Options", ", ".join(f"{name}={value!r}" for name, value in options.items())),
    ]
