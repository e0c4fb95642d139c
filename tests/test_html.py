"""The page and the notebook's view, read back with an HTML parser."""

import base64
import re
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

import rhobar
from rhobar.report.html import html_fragment, html_page, write_report

pytestmark = pytest.mark.filterwarnings("ignore::rhobar.errors.RhobarWarning")


class Parsed(HTMLParser):
    """Every element as (tag, attributes, text). Fails on tags that do not nest."""

    def __init__(self, source):
        super().__init__()
        self.elements, self._open = [], []
        self.feed(source)
        assert not self._open

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes), []))
        if tag not in ("meta", "img"):
            self._open.append(self.elements[-1])

    def handle_endtag(self, tag):
        assert self._open.pop()[0] == tag

    def handle_data(self, data):
        for _, _, parts in self._open:
            parts.append(data.replace("\xa0", " ").replace("−", "-"))

    def texts(self, wanted):
        return ["".join(parts) for tag, _, parts in self.elements if tag == wanted]

    def rows(self, start):
        return [
            parts for tag, _, parts in self.elements if tag == "tr" and parts[0].startswith(start)
        ]

    def verdicts(self):
        found = (each for each in self.elements if "rhobar-verdict" in each[1].get("class", ""))
        return {parts[0]: parts[2].split()[1] for _, _, parts in found}


@pytest.fixture(scope="module")
def post():
    paper = {"efficiencies": "per-setting", "use_dark": False}
    return rhobar.estimate(rhobar.example(), **paper, seed=12345, threads=1)


@pytest.fixture
def no_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)


@pytest.mark.slow
def test_the_page_leads_with_the_result_and_loads_nothing(post):
    pytest.importorskip("matplotlib")
    source = html_page(post)
    page = Parsed(source)
    assert page.texts("h2")[:5] == [
        "Result",
        "Error budget",
        "From a plain fit to the quotes",
        "Checks",
        "State",
    ]
    images = [attributes for tag, attributes, _ in page.elements if tag == "img"]
    assert len(images) == 4
    for image in images:
        assert image["alt"]
        assert base64.b64decode(image["src"].removeprefix("data:image/png;base64,"))[1:4] == b"PNG"
    assert not re.search(r"<script|<link|href=|url\(|@import|https?:", source)
    assert "no figures" not in source


def test_without_matplotlib_every_number_is_there(post, no_matplotlib):
    page = Parsed(html_page(post, "psi-"))
    assert not page.texts("figure")
    assert 'pip install "rhobar[plot]"' in page.texts("main")[0]
    assert page.rows("Seed") == [["Seed", "12345"]]
    assert rhobar.__version__ in page.rows("Versions")[0][1]

    def check(cell, draws):
        mean, std = map(float, cell.split(" ± "))
        assert mean == pytest.approx(draws.mean(), abs=draws.std() / 5)
        assert std == pytest.approx(draws.std(), rel=0.2)

    real, imaginary = page.rows("01")
    check(real[4], post.draws[:, :, 1, 3].real)
    check(imaginary[4], post.draws[:, :, 1, 3].imag)
    check(page.rows("XZ")[0][2], post.efficiencies.draws[:, :, 2, 1])
    quote = post.quote("fidelity", "psi-")
    ((_, value, interval),) = page.rows("Fidelity F")
    assert value == str(quote) == page.rows("Quoted")[0][1].replace("\xa0", " ")
    ends = [float(end) for end in interval.split(" to ")]
    assert ends == pytest.approx(quote.interval(0.9), abs=quote.std / 5)


@pytest.mark.parametrize("render", [html_page, html_fragment])
@pytest.mark.slow
def test_each_doubt_shows(post, render, no_matplotlib):
    passed = dict.fromkeys(["Convergence", "Model fit", "Prior", "Completeness"], "Passed")
    assert Parsed(render(post)).verdicts() == passed | {"Model fit": "Doubt"}
    stuck = replace(post, diagnostics=replace(post.diagnostics, converged=False), fit=None)
    unchecked = {"Convergence": "Doubt", "Model fit": "Unknown", "Prior": "Unknown"}
    assert Parsed(render(stuck)).verdicts() == passed | unchecked

    other = rhobar.PriorCheck("scale-free", 4.0, 0.5 * post.draws + np.eye(4) / 8, True)
    page = Parsed(render(replace(post, prior_check=other)))
    assert page.verdicts()["Prior"] == "Doubt"
    assert any(each.startswith("Warning: The scale-free prior") for each in page.texts("p"))
    assert "Verdict: unreliable" in page.texts("b")


@pytest.mark.parametrize("render", [html_page, html_fragment])
def test_users_text_stays_text(post, render, no_matplotlib):
    text = '</title></td><i title="x">&amp; $a$ 偏光'
    labels = tuple(f"{text}{k}" for k in range(9))
    data = replace(post.data, labels=labels, name=f"{text}\udcff.csv", notes=(text,))
    source = render(replace(post, data=data))
    page = Parsed(source.encode().decode())
    assert not page.texts("i")
    assert page.rows(labels[8])
    assert ["Note", text] in page.rows("Note")
    assert f"{text}?.csv" in "".join(page.texts("h1") + page.texts("b"))


def test_the_fragment_styles_only_itself_and_sets_no_text_colour(post):
    view = Parsed(html_fragment(post))
    assert not view.texts("figure")
    assert "mathjax_ignore" in view.elements[0][1]["class"]
    style = re.sub(r"/\*.*?\*/", "", view.texts("style")[0], flags=re.DOTALL)
    selectors = [each for rule in re.findall(r"([^{}]+)\{", style) for each in rule.split(",")]
    assert selectors
    assert all(".rhobar" in each.split()[0] for each in selectors)
    assert set(re.findall(r"[^-]color: (\w+|#)", style)) == {"inherit"}


@pytest.mark.slow
@pytest.mark.parametrize("qubits", [1, 3])
def test_other_sizes_get_their_own_figures(qubits):
    pytest.importorskip("matplotlib")
    data = rhobar.simulate(rhobar.random_state(2**qubits, seed=1), 50, seed=1)
    post = rhobar.estimate(data, draws=30, chains=2, seed=1, threads=1)
    page = Parsed(html_page(post))
    assert len(page.texts("figure")) == 4
    assert any("Bloch" in each for each in page.texts("figcaption")) == (qubits == 1)
    assert [len(row) for row in page.rows("1" * qubits) if row[0].isdigit()] == [2**qubits + 1] * 2


def test_dark_rates_and_scatter_are_reported(post, no_matplotlib):
    noise = np.random.default_rng(0).normal(size=(*post.draws.shape[:2], 4))
    extra = {"dark_rates": 400 + 5 * noise, "scatter": 0.1 + 0.005 * noise[..., 0]}
    page = Parsed(html_page(replace(post, apparatus=post.apparatus | extra)))
    assert page.rows("Dark rates, per second")[0][1:] == ["A0", "A1", "B0", "B1"]
    assert page.rows("All settings")[0][1] == "400 ± 5"
    assert any("0.100 ± 0.005" in each for each in page.texts("p"))


def test_a_failed_write_loses_nothing(post, tmp_path, no_matplotlib):
    path = tmp_path / "report.html"
    write_report(post, path)
    assert path.read_text("utf-8") == html_page(post)
    with pytest.raises(rhobar.InputError, match="target"):
        write_report(post, path, [1, 0])
    with pytest.raises(rhobar.InputError, match="cannot be written"):
        write_report(post, tmp_path / "absent" / "report.html")
    with pytest.raises(rhobar.InputError, match="expected the path"):
        write_report(post, None)
    assert path.read_text("utf-8") == html_page(post)
    assert list(tmp_path.iterdir()) == [path]
