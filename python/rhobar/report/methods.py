"""The paragraph of a paper that says how the result was obtained."""

import math
import re
import textwrap

from rhobar.experiment.process import subject_of
from rhobar.faults import fault_named, row_words
from rhobar.latex import latex_text
from rhobar.messages import listed
from rhobar.options.imperfections import named_sizes
from rhobar.options.table import LAYERED
from rhobar.posterior import BasePosterior, Posterior, ProcessPosterior
from rhobar.posterior.doubts import freedom_of, is_misfit
from rhobar.posterior.shown import shown
from rhobar.records.cause import CERTAIN, set_aside
from rhobar.report import content
from rhobar.report.figures import budget_text, chief, figures, untested_text
from rhobar.report.findings import corrections_in_force, has_added_scatter
from rhobar.report.targets import Target, chosen_target

CITATION = (
    'B. P. Williams and P. Lougovski, "Quantum state estimation when qubits are lost: '
    'A no-data-left-behind approach", New J. Phys. 19, 043003 (2017)'
)
_PRIORS = {
    LAYERED: "rhobar's layered prior, which expects a pure {subject} with mostly local noise",
    "uniform": "the uniform (Hilbert–Schmidt) prior",
    "bures": "the Bures prior",
}
_EFFICIENCIES = {
    "equal": "were taken as equal",
    "shared": "were inferred from the counts",
    "per-setting": "were inferred from the counts of each setting",
}
_CORRECTIONS = {
    "dark": "dark counts, as measured with the source blocked",
    "window": "accidental coincidences in the coincidence window",
    "pair_efficiencies": "unequal coincidence channels",
    "intensity": "the relative intensity of the source",
    "time": "unequal counting times",
}
_SAMPLERS = {"hmc": "Hamiltonian Monte Carlo", "nuts": "the no-U-turn sampler"}
_FAILURES = {
    "Input": "the file may have been meant otherwise than it was read",
    "Target": "the target fits far better under another convention",
    "Convergence": "the chains did not converge",
    "Model fit": "the counts do not fit the model",
    "Prior": "the posterior depends on the prior",
    "Completeness": "the measurements are not informationally complete",
}
_SYMBOLS = {
    "fidelity": "F",
    "average_gate_fidelity": r"F_\mathrm{avg}",
    "unitarity": "u",
    "purity": r"\mathrm{Tr}\,\rho^2",
    "concurrence": "C",
    "measured_chsh": "S",
}
_LARGEST_IN_LATEX = 16
_DECISIVE_NOTE = re.compile("Each photon is assumed unpolarised|Counts and times are multiplied")


def methods(post: BasePosterior, target: object = None) -> str:
    chosen = chosen_target(post, target)
    parts = (*_model(post), *_sampling(post), *_checks(post, chosen), *_result(post, chosen))
    return " ".join(filter(None, parts))


def latex_lines(post: BasePosterior, target: Target | None) -> list[str]:
    """The chief quotes, the matrix if it can fit on a page, and the methods."""
    matrix = shown(post)
    lines = [
        _stated(_SYMBOLS[each.key], each.value.latex())
        for each in chief(figures(post, target))
        if each.value is not None
    ]
    if len(matrix.labels) <= _LARGEST_IN_LATEX:
        symbol = r"\rho" if isinstance(post, Posterior) else rf"\chi/{post.data.dimension}"
        order = f"% The rows and columns are {', '.join(matrix.labels)}."
        lines += [order, f"{symbol} = {matrix.values.latex()}"]
    text = latex_text(methods(post, target))
    paragraph = textwrap.wrap(text, 100, break_long_words=False, break_on_hyphens=False)
    return [*lines, "% The methods, as text and not as mathematics.", *paragraph]


def _model(post: BasePosterior) -> list[str]:
    data, options, subject = post.data, post.options, subject_of(post.data)
    version = post.versions.get("rhobar", "of an unknown version")
    prior = _PRIORS.get(options.prior, f"rhobar's {options.prior} prior").format(subject=subject)
    noise = "Poisson"
    if has_added_scatter(post) or options.noise == "excess":
        noise = "negative binomial, to allow for scatter beyond shot noise"
    rate = "one source rate in all" if options.source == "constant" else "a source rate for each"
    source = f"{rate} setting{'s' * (options.source == 'constant')}"
    if data.pairs is not None:
        source = "a known number of emissions in each setting"
    sentences = [
        f"We estimated the {subject} from {content.amount(post)} by Bayesian inference with "
        f"rhobar {version}, which implements and extends the method of {CITATION}.",
        f"We used {prior}{', and a flat prior on the pairs' * (options.pair_prior == 'flat')}.",
        f"The counts were modelled as {noise}, with {source}.",
        _efficiencies(post),
    ]
    if data.singles is not None:
        is_fitted = post._model().records_loss
        sentences.append(
            f"The singles were {'fitted too' if is_fitted else 'left out of the fit'}."
        )
    found = corrections_in_force(post)
    found.pop("efficiencies", None)
    if data.crosstalk_shots is not None:
        found["crosstalk"] = "Calibrated readout errors", found["crosstalk"][1]
    if corrections := [
        f"{_CORRECTIONS.get(name, title.lower())} ({text})" for name, (title, text) in found.items()
    ]:
        sentences.append(f"The model accounts for {listed(corrections)}.")
    else:
        sentences.append("No correction was made for backgrounds or crosstalk.")
    sizes = named_sizes(options.imperfections)
    assumed = {name: f" (of an assumed size {size:g})" for name, size in sizes.items() if size}
    for cause in (each for each in post.causes if each.probability < CERTAIN):
        assumed[cause.name] = f" (with a probability of {cause.probability:.0%})"
    if terms := [
        fault_named(name).description + assumed.get(name, "") for name in post.imperfections
    ]:
        how = "were weighed by their evidence and " * (options.imperfections == "auto")
        sentences.append(f"These imperfections {how}are part of the error bars: {listed(terms)}.")
    if isinstance(post, ProcessPosterior):
        kind = "allowed to be lossy" if post.options.lossy else "taken to preserve the trace"
        sentences.append(
            f"The process was {kind}, and it includes any errors of preparation and measurement "
            "that the model lacks."
        )
    return sentences + [note for note in data.notes if _DECISIVE_NOTE.search(note)]


def _efficiencies(post: BasePosterior) -> str:
    options = post.options
    if not isinstance(options.efficiencies, str):
        return f"The detector efficiencies were {corrections_in_force(post)['efficiencies'][1]}."
    relative = "relative " * (post.relative_efficiencies and options.efficiencies != "equal")
    return f"The {relative}detector efficiencies {_EFFICIENCIES[options.efficiencies]}."


def _sampling(post: BasePosterior) -> list[str]:
    found, (chains, draws) = post.diagnostics, post.draws.shape[:2]
    sampler = _SAMPLERS.get(found.sampler, "slice sampling")
    effective, numpy = min(found.ess_bulk, found.ess_tail), post.versions.get("numpy")
    settled = f"R-hat {found.rhat:.3f}, effective sample size {effective:,.0f}, "
    return [
        f"We drew {chains} × {draws:,} samples by {sampler} ("
        + settled * math.isfinite(found.rhat + effective)
        + f"seed {post.seed}{f', NumPy {numpy}' * bool(numpy)}).",
        "Error bars are one standard deviation.",
    ]


def _checks(post: BasePosterior, target: Target | None) -> list[str]:
    verdicts, fit = {each.name: each.ok for each in content.verdicts(post, target)}, post.fit
    if fit is None:
        tested = "The fit of the model was not checked."
    elif verdicts["Model fit"] is None:
        tested = "The measurements have no redundancy with which to test the model."
    else:
        test = f"deviance {fit.deviance:.0f} {freedom_of(post.data, fit)}, p = {fit.p_value:.2g}"
        verdicts["Model fit"] = not is_misfit(fit, post.causes)
        tested = f"The model fits the counts ({test})." * bool(verdicts["Model fit"])
    reasons = _FAILURES | (
        {"Model fit": "the counts scatter less than shot noise"} if fit and fit.too_good else {}
    )
    failed = [reasons[name] for name, ok in verdicts.items() if ok is False]
    rows = (each.row for each in set_aside(post.causes))
    places = ("" if row is None else f" in {row_words(row, post.data.labels)}" for row in rows)
    left_out = (f"One count{each} contradicted the others, and was set aside." for each in places)
    return [*left_out, tested, f"Note that {listed(failed)}." * bool(failed)]


def _result(post: BasePosterior, target: Target | None) -> list[str]:
    if not (found := chief(figures(post, target))):
        return []
    to = (
        ""
        if target is None
        else f" to {target.name}" + ", which was chosen after the measurement," * target.nearest
    )
    values = [
        f"the {each.name}{to} is {_stated('F', each.text)}"
        if each.key == "fidelity"
        else f"the {each.name} is {each.text}"
        for each in found
    ]
    has_limit = any(each.text[0] in "<>" for each in found)
    return [
        "The figures that follow use no prior. They come from a weighted linear estimate, with the "
        "bias of each nonlinear measure taken out." + " A limit is one-sided." * has_limit,
        f"T{listed(values)[1:]}.",
        budget_text(found[0]),
        untested_text(found[0]),
    ]


def _stated(symbol: str, text: str) -> str:
    return f"{symbol} {'= ' * (text[0] not in '<>')}{text}"
