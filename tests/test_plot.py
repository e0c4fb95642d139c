"""The plots show the posterior's numbers, in the right places, and touch nothing global."""

import io
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import rhobar
from rhobar import InputError, Quantity, plot

matplotlib = pytest.importorskip("matplotlib")


def quiet_estimate(data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rhobar.RhobarWarning)
        return rhobar.estimate(data, seed=1, threads=1, **options)


@pytest.fixture(scope="module")
def post():
    """A complex state that does not fit its model."""
    return quiet_estimate(rhobar.example(), efficiencies="per-setting", use_dark=False)


def with_states(post, dims, mean):
    """A posterior of any size without sampling: `mean` with a little noise."""
    d = len(mean)
    noise = np.array([rhobar.random_state(d, seed=k) for k in range(8)]).reshape(2, 4, d, d)
    data = rhobar.Experiment.from_bases([[np.eye(each) for each in dims]], [np.ones(d)])
    return replace(post, data=data, draws=0.9 * mean + 0.1 * noise, apparatus={}, fit=None)


def png(figure):
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=50)
    return buffer.getvalue()


def texts(figure):
    return [each.get_text() for each in figure.findobj(matplotlib.text.Text)]


def test_the_map_has_rows_down_and_states_each_error(post):
    real, imaginary = plot.state_map(post).axes
    np.testing.assert_array_equal(real.images[0].get_array(), post.mean.real)
    np.testing.assert_array_equal(imaginary.images[0].get_array(), post.mean.imag)
    assert imaginary.yaxis_inverted()
    assert real.images[0].get_clim() == imaginary.images[0].get_clim()
    (cell,) = (each for each in imaginary.texts if each.get_position() == (3, 1))
    mean, std = map(float, cell.get_text().replace("−", "-").split("\n±"))
    assert mean == pytest.approx(post.draws[:, :, 1, 3].imag.mean(), abs=1e-4)
    assert std == pytest.approx(post.draws[:, :, 1, 3].imag.std(), abs=1e-4)


def test_a_larger_map_has_panels_for_the_errors(post):
    large = with_states(post, (2, 3), np.eye(6) / 6)
    panels = plot.state_map(large).axes
    np.testing.assert_allclose(
        panels[3].images[0].get_array(), large.draws.imag.std((0, 1)), atol=1e-15
    )
    assert [each.get_text() for each in panels[0].get_yticklabels()][2:4] == ["02", "10"]


def test_bars_stand_at_their_labels_and_read_true_on_the_axis(post):
    """Reads the picture as a person would, from the positions of its labels alone."""
    axes = plot.state_bars(post).axes[1]
    at = {}
    for label in axes.texts:
        at.setdefault(label.get_text(), []).append(np.array(label.xy))
    (zero,) = at["0"]
    up = (at["0.2"][0] - zero) / 0.2
    down_rows, along_columns = np.array(at["01"]) - np.array(at["00"])
    assert along_columns[0] > 0
    assert abs(at["row"][0][0] - at["01"][0][0]) < abs(down_rows[0])
    first_cell = zero - 3.5 * down_rows + 0.5 * along_columns
    outlines = [path.vertices for path in axes.collections[-1].get_paths()]
    error_bars = np.array([each[[0, 4]] for each in outlines if len(each) == 9])
    assert len(error_bars) == 12
    for row, column in zip(*np.nonzero(1 - np.eye(4)), strict=True):
        draws = post.draws[:, :, row, column].imag
        heights = draws.mean() + np.array([[-1], [1]]) * draws.std()
        ends = first_cell + row * down_rows + column * along_columns + heights * up
        assert np.abs(error_bars - ends).max(axis=(1, 2)).min() < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("dims", [(2,), (3,), (3, 3), (2,) * 4, (2,) * 6])
@pytest.mark.parametrize("draw", [plot.state_bars, plot.state_map])
def test_every_size_fits_on_its_sheet(post, dims, draw):
    d = np.prod(dims)
    figure = draw(with_states(post, dims, np.ones((d, d)) / d))
    figure.draw_without_rendering()
    used = figure.get_tightbbox()
    assert (used.min > -0.02).all()
    assert (used.max < figure.get_size_inches() + 0.02).all()


@pytest.mark.slow
def test_bloch_marks_the_papers_estimates():
    figure = plot.bloch(rhobar.qubit_mean(7, 3, 7, 3, 0, 10), truth=(0.414, -0.813, -0.156))
    expected = {
        "Bayesian mean": (0.2246, -0.7307, 0.2246),
        "Maximum likelihood": (0.263, -0.928, 0.263),
        "Linear inversion": (0.4, -1, 0.4),
        "True state": (0.414, -0.813, -0.156),
    }
    for axes in figure.axes:
        plane = ["xyz".index(name) for name in (axes.get_xlabel(), axes.get_ylabel())]
        marks = {line.get_label(): line.get_xydata()[0] for line in axes.lines}
        for name, point in expected.items():
            np.testing.assert_allclose(marks[name], np.take(point, plane), atol=1e-3)


def test_bloch_regions_hold_what_they_say():
    """Against rejection sampling from the uniform ball."""
    random = np.random.default_rng(0)
    points = random.uniform(-1, 1, (400_000, 3))
    points = points[np.linalg.norm(points, axis=1) < 1]
    likelihood = ((1 + points) ** [3, 0, 1] * (1 - points) ** [1, 4, 2]).prod(axis=1)
    x, y, z = points[random.random(len(points)) * likelihood.max() < likelihood].T
    bands = plot.bloch(rhobar.qubit_mean(1, 2, 3, 1, 0, 4)).axes[1].collections[0]

    def inner_share(first, second):
        return bands.get_paths()[-1].contains_points(np.c_[first, second]).mean()

    error = 4 * 0.5 / np.sqrt(len(x))
    assert inner_share(y, z) == pytest.approx(0.5, abs=error)
    assert inner_share(z, y) != pytest.approx(0.5, abs=error)


@pytest.mark.slow
@pytest.mark.parametrize("counts", [(0,) * 6, (10**12, 0, 5, 5, 0, 0), (10**6, 0) * 3])
def test_bloch_keeps_extreme_estimates_in_view(counts):
    for axes in plot.bloch(rhobar.qubit_mean(*counts)).axes:
        assert all(axes.viewLim.contains(*line.get_xydata()[0]) for line in axes.lines)


def test_bloch_takes_a_sampled_qubit_and_a_ket(post):
    left = np.array([1, 1j]) / np.sqrt(2)
    qubit = with_states(post, (2,), np.outer(left, left.conj()))
    draws, mean, truth = plot.bloch(qubit, truth=left).axes[2].lines
    assert len(draws.get_xdata()) == 8
    assert mean.get_ydata()[0] == pytest.approx(2 * qubit.mean[1, 0].imag)
    np.testing.assert_allclose(truth.get_xydata(), [[0, 1]], atol=1e-12)


def test_a_histogram_is_a_density_with_its_interval_shaded(post):
    draws = post.purity().draws
    whole, shaded, _ = plot.histogram(post.purity(), probability=0.5).axes[0].patches
    heights, edges, _ = whole.get_data()
    assert heights @ np.diff(edges) == pytest.approx(1)
    np.testing.assert_allclose(shaded.get_data().edges[[0, -1]], np.quantile(draws, [0.25, 0.75]))


def test_histograms_of_complex_constant_and_whole_numbers(post):
    real, imaginary = plot.histogram(post.rho[0, :1], label="ρ").axes
    assert (real.get_xlabel(), imaginary.get_xlabel()) == ("Re ρ[0]", "Im ρ[0]")
    assert not imaginary.patches
    even = Quantity(np.tile(np.arange(30), (2, 50)))
    assert np.ptp(plot.histogram(even).axes[0].patches[0].get_data().values) == 0


def test_traces_find_the_entry_on_which_chains_disagree(post):
    draws = post.draws.copy()
    draws[2, :, 3, 1] += 0.02j
    draws[2, :, 1, 3] -= 0.02j
    axes = plot.traces(replace(post, draws=draws)).axes[1]
    assert axes.get_ylabel().split() == ["Im", "ρ", "[11,", "01]"]
    np.testing.assert_array_equal(axes.lines[2].get_ydata(), draws[2, :, 3, 1].imag)


@pytest.mark.parametrize("groups", [1, 9])
def test_efficiencies_show_each_detector(post, groups):
    draws = post.efficiencies.draws[:, :, :groups]
    axes = plot.efficiencies(replace(post, apparatus={"efficiencies": draws})).axes[0]
    assert [each.get_label() for each in axes.containers] == ["A0", "A1", "B0", "B1"]
    ends = np.array(axes.containers[2].lines[2][0].get_segments())[:, :, 1]
    np.testing.assert_allclose(ends.mean(axis=1), draws[..., 2].mean((0, 1)))
    np.testing.assert_allclose(np.ptp(ends, axis=1), 2 * draws[..., 2].std((0, 1)))


@pytest.mark.parametrize("patterns", [8, 728])
def test_residuals_name_and_show_the_worst_count(post, patterns):
    values = np.zeros((9, patterns))
    values[4, 5] = -30
    fit = replace(post.fit, residuals=values, patterns=tuple(f"p{k}" for k in range(patterns)))
    axes = plot.residuals(replace(post, fit=fit)).axes[0]
    assert [each.get_text().strip() for each in axes.get_legend().texts] == ["YZ: p5"]
    assert axes.lines[-1].get_xydata().round().tolist() == [[4, -30]]
    assert axes.viewLim.y0 < -30


# The oldest Matplotlib calls pyparsing by its old names when it first parses mathematics.
@pytest.mark.filterwarnings("error", "ignore:'.*' (argument is )?deprecated:DeprecationWarning")
def test_labels_stay_text(post):
    labels = (r"$\nonsense{$", "_a", "\U000f0000", "x" * 500, *"efghi")
    odd = replace(post, data=replace(post.data, labels=labels))
    histogram = plot.histogram(post.purity(), label=labels[0])
    for figure in (histogram, plot.efficiencies(odd), plot.residuals(odd)):
        png(figure)
        assert labels[0] in texts(figure)
    assert {"#3", "xxxxxxxx…xxxxxxx"} <= set(texts(figure))


def test_an_unconverged_run_is_marked(post):
    stuck = replace(post, diagnostics=replace(post.diagnostics, converged=False))
    for draw in (plot.state_bars, plot.state_map, plot.traces, plot.efficiencies, plot.residuals):
        assert "The chains have not converged" in texts(draw(stuck))
    assert "The chains have not converged" not in texts(plot.traces(post))


@pytest.mark.slow
def test_threads_draw_the_same_pictures_and_leave_no_trace(post):
    style = dict(matplotlib.rcParams.copy().find_all("^(?!backend$)"))
    with ThreadPoolExecutor(3) as pool:
        pictures = set(pool.map(lambda _: png(plot.efficiencies(post)), range(3)))
    assert pictures == {png(plot.efficiencies(post))}
    assert dict(matplotlib.rcParams.copy().find_all("^(?!backend$)")) == style


def test_figures_display_pickle_and_become_panels(post):
    figure = pickle.loads(pickle.dumps(plot.histogram(post.purity())))
    assert figure._repr_png_().startswith(b"\x89PNG")
    own = matplotlib.figure.Figure(layout="constrained")
    top, bottom = own.subfigures(2)
    assert plot.state_map(post, figure=top) is own
    assert plot.efficiencies(post, figure=bottom) is own
    assert (len(top.axes), len(bottom.axes)) == (2, 1)


@pytest.mark.slow
def test_matplotlib_is_needed_only_to_draw_and_pyplot_never():
    script = """
import sys, rhobar, rhobar.plot
quantity = rhobar.Quantity([[1.0, 2.0]])
sys.modules["matplotlib"] = None
try:
    rhobar.plot.histogram(quantity)
except ImportError as error:
    print(error)
del sys.modules["matplotlib"]
rhobar.plot.histogram(quantity)._repr_png_()
assert "matplotlib.pyplot" not in sys.modules
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert 'pip install "rhobar[plot]"' in done.stdout


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda post: plot.state_bars(post.mean), "expected a Posterior"),
        (lambda post: plot.state_bars(post, target=[1, 0]), "target: expected"),
        (lambda post: plot.state_map(post, figure="a.png"), "expected a Figure"),
        (plot.bloch, "a qubit's Posterior"),
        (lambda _: plot.bloch(rhobar.qubit_mean(*[1] * 6), truth=[1, 1, 1]), "no longer than 1"),
        (plot.histogram, "expected a Quantity"),
        (lambda post: plot.histogram(post.purity(), probability=90), "between 0 and 1"),
        (lambda _: plot.histogram(Quantity(np.ones((1, 4, 37)))), "at most 36"),
        (lambda _: plot.traces(Quantity([[1, np.nan]])), "finite"),
        (lambda post: plot.efficiencies(replace(post, apparatus={})), "takes them as equal"),
        (lambda post: plot.residuals(replace(post, fit=None)), "checks=True"),
    ],
)
def test_bad_input_is_named(post, call, message):
    with pytest.raises(InputError, match=message):
        call(post)


def test_a_quotes_error_bar_stops_at_its_bounds():
    quotes = [rhobar.Quote(0.99, 0.03, (0, 1)), rhobar.Quote(0.5, 0.03, (0, 1))]
    (axes,) = plot.series({"Purity": quotes}).axes
    ends = [each[:, 1] for each in axes.containers[0].lines[2][0].get_segments()]
    np.testing.assert_allclose(ends, [[0.96, 1], [0.47, 0.53]])
