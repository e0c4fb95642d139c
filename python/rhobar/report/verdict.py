"""The one verdict with which every report opens, and any warning that it leaves out."""

from typing import NamedTuple

from rhobar.experiment.process import subject_of
from rhobar.messages import Message, joined, listed
from rhobar.posterior import BasePosterior
from rhobar.posterior.doubts import freedom_of, is_misfit
from rhobar.posterior.headlines import uncorrected
from rhobar.records.cause import in_sentences, set_aside, taken
from rhobar.records.verdicts import is_coarse
from rhobar.report.content import Verdict, as_sentence
from rhobar.report.figures import Figure, digits_of
from rhobar.report.findings import added_terms
from rhobar.report.targets import Target

# Most of each of these mimics white noise, and the rest fits as a fault that has a term.
_LIMIT = "Stray light or leakage could also fit, and make the figures too low."


class Opening(NamedTuple):
    """`word` is the result's `verdict`."""

    word: str
    text: Message
    warnings: list[str]


def opening(
    post: BasePosterior, target: Target | None, found: dict[str, Figure], checks: list[Verdict]
) -> Opening:
    by_name = {each.name: each for each in checks}
    is_grave = {
        "Input": True,
        "Convergence": True,
        "Model fit": is_misfit(post.fit, post.causes),
        "Prior": is_coarse(post.prior_check),
        "Completeness": True,
    }
    # Free directions are the cause of the prior's warning, and have the remedy.
    failed = [
        each
        for each in checks
        if each.ok is False and not (each.name == "Prior" and post.free_directions)
    ]
    grave = [each for each in failed if is_grave.get(each.name)]
    sentences = [each.text for each in grave]
    # A CHSH test, say, is incomplete by design.
    is_partial = [each.name for each in grave] == ["Completeness"] and any(
        each.value is not None for each in found.values()
    )
    if is_partial:
        sentences.append("The figures that were measured do not rest on those directions.")
    if post.verdict == "corrected" or added_terms(post):
        sentences.append(_faults(post))
    if post.verdict == "corrected":
        sentences.append(_moved(post, target, found))
    if post.verdict != "unreliable" or is_partial:
        sentences.append(_fit(post, by_name["Model fit"]))
    if post.verdict == "corrected" and _were_found(post) and not _only_a_count(post):
        sentences.append(_LIMIT)
    warnings = [each.text for each in failed if not is_grave.get(each.name)]
    if post._quoter.obstacle and not post.free_directions:
        warnings.append(Message(post._quoter.obstacle).changed(as_sentence))
    return Opening(post.verdict, joined(" ", filter(None, sentences)), warnings)


def _were_found(post: BasePosterior) -> bool:
    return post.options.imperfections == "auto" and post.options.noise == "shot"


def _only_a_count(post: BasePosterior) -> bool:
    return bool(set_aside(post.causes)) and len(taken(post.causes)) == 1


def _faults(post: BasePosterior) -> str:
    text = in_sentences(post.causes) * _were_found(post)
    text = text or f"The model allows for {added_terms(post) or 'excess noise'}."
    wanders = post.imperfections.keys() & {"wander", "phase_wander"}
    return text + f" The {subject_of(post.data)} is the mean over the run." * bool(wanders)


def _moved(post: BasePosterior, target: Target | None, found: dict[str, Figure]) -> str:
    moves = []
    for key, before in uncorrected(post, None if target is None else target.state).items():
        if before is not None and (after := found[key].value) is not None:
            move = digits_of(after.mean - before.mean, after.std)
            moves.append(f"the {found[key].name} by {'+' * (float(move) > 0)}{move}")
    return f"That moved {listed(moves)}." * bool(moves)


def _fit(post: BasePosterior, check: Verdict) -> str:
    if (fit := post.fit) is None:
        return "The fit of the model was not checked."
    if check.ok is None:
        return check.text
    deviance = f"{fit.deviance:.0f} {freedom_of(post.data, fit)}"
    return f"The model fits: the deviance is {deviance} (p = {fit.p_value:.2g})."
