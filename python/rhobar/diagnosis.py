"""`diagnose`: the candidate models side by side, and any clerical slip in the table."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from rhobar import measures
from rhobar.experiment import BaseExperiment
from rhobar.faults import too_large_words
from rhobar.inference.comparison import compare
from rhobar.inference.faults import wrong_counts
from rhobar.options.table import Request
from rhobar.plot.candidates import draw_candidates
from rhobar.records.candidate import Candidate
from rhobar.records.cause import Cause, in_sentences
from rhobar.report.lines import columns, paragraphs
from rhobar.report.targets import target_for
from rhobar.terminal import for_stdout, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """The result of `diagnose`. It prints as a table and a conclusion.

    Attributes
    ----------
    name : str
        The experiment's.
    candidates : tuple of Candidate
        The ideal model, each imperfection alone, the most probable sets, and the likeliest slips.
    chosen : Candidate
        The model that ``imperfections="auto"`` samples for the table as it stands: every probable
        fault, at a size that allows for its probability.
    slips : tuple of str
        The slip that explains the counts decisively better, with any that they cannot tell from it.
        It may be one wrong count.
    target : str or None
        The state to which the fidelities refer.
    testable : bool
        Whether the settings have any redundancy.
    uneven_loss : float
        As in `FitCheck`.
    causes : tuple of Cause
        Each fault's probability over all the sets, the most probable first.
    too_large : tuple of str
        As in `FitCheck`.
    """

    name: str
    candidates: tuple[Candidate, ...]
    chosen: Candidate
    slips: tuple[str, ...]
    target: str | None
    testable: bool
    uneven_loss: float = 0.0
    causes: tuple[Cause, ...] = ()
    too_large: tuple[str, ...] = ()

    @property
    def conclusion(self) -> str:
        """What is wrong, in a few sentences."""
        if self.slips:
            alike = " The counts cannot tell these apart." * (len(self.slips) > 1)
            return (
                f"The table seems to hold a slip: {', or '.join(self.slips)}.{alike} Nothing was "
                "changed. Check your records, mend the file and run it again."
            )
        if self.uneven_loss:
            return (
                f"The process seems to pass {self.uneven_loss:.0%} less of one input than of "
                "another, which none of these models allows. Try lossy=True (--lossy)."
            )
        found = in_sentences(self.causes, with_sizes=True)
        if not found and not self.testable:
            return "No count is spare, so the ideal model cannot be tested. Use more settings."
        if not found:
            return "The counts call for no imperfection, and show none of the usual slips."
        text = f"{found} No usual slip explains them decisively better."
        if self.too_large:
            text += f" But {too_large_words(self.too_large)}, so check each row's label and time."
        return text

    def _label(self, candidate: Candidate) -> str:
        slip = f", if {candidate.slip}" * bool(candidate.slip)
        return candidate.name + slip + " (chosen)" * (candidate is self.chosen)

    def plot(self, *, figure: Figure | SubFigure | None = None) -> Figure:
        """Each candidate's misfit, evidence and fidelity. `figure` is an empty one to draw on."""
        labels = list(map(self._label, self.candidates))
        return draw_candidates(self.candidates, labels, self.target, figure)

    def __repr__(self) -> str:
        measure = "Purity" if self.target is None else "Fidelity"
        rows = [["Deviance", "Freedom", "Fits", "Evidence", measure]]
        for each in self.candidates:
            value = measures.purity(each.rho) if each.fidelity is None else each.fidelity
            numbers = f"{each.deviance:.0f}", str(each.degrees_of_freedom)
            fits = "yes" if each.fits else "no"
            rows.append([*numbers, fits, f"{each.evidence:+.1f}", f"{value:.4f}"])
        names = ["Model", *(printable(self._label(each)) for each in self.candidates)]
        legend = (
            "Each row is a best fit. Freedom is its degrees of freedom, and evidence is the "
            "natural logarithm of its Bayes factor against the first row."
        ) + (f" Fidelities are to {self.target}." if self.target else "")
        parts = [
            [printable(f"{self.name or 'Diagnosis'}: the candidate models")],
            [f"{row}   {name}" for row, name in zip(columns(rows, str.rjust), names, strict=True)],
            paragraphs([("", legend)], 0),
            paragraphs([("", self.conclusion)], 0),
        ]
        return for_stdout("\n\n".join("\n".join(lines) for lines in parts))


def diagnose(data: BaseExperiment, target: object = None, **options: Any) -> Diagnosis:
    """Fit the candidate models of the apparatus side by side, and look for clerical slips.

    The slips are swapped columns, singles or labels in the other party order, and R for L in one
    party. One is named only if it explains the counts far better than any imperfection does, and
    the data are never changed. There is no sampling, so there are no error bars.

    Parameters
    ----------
    data : Experiment or ProcessExperiment
    target : optional
        For the fidelities. By default the nearest named state or gate, if one is near.
    **options
        Those of `estimate` that describe the apparatus, and `lossy` for a process. Every candidate
        includes what they name.

    Raises
    ------
    InputError
        If the model is larger than about five qubits, or a process of two.
    """
    request = Request.of_apparatus(options, "diagnose")
    found = compare(data, request)
    chosen = target_for(data, (found.slips or [found.chosen])[0].rho, target, request.lossy)
    candidates = tuple(
        replace(each, fidelity=chosen and float(measures.fidelity(each.rho, chosen.state)))
        for each in found.candidates
    )
    return Diagnosis(
        name=data.name,
        candidates=candidates,
        chosen=candidates[found.candidates.index(found.chosen)],
        slips=tuple([each.slip for each in found.slips] or wrong_counts(found.causes, data)),
        target=chosen and chosen.label,
        testable=found.is_testable,
        uneven_loss=found.uneven_loss,
        causes=found.causes,
        too_large=tuple(found.too_large),
    )
