"""The manual's examples run and print what they show, and its links lead somewhere."""

import inspect
import re
from pathlib import Path

import pytest

import rhobar
from rhobar.cli import main
from rhobar.measures.gates import GATES
from support.manual import EXAMPLE, run_examples

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rhobar.FitWarning", "ignore::rhobar.PriorWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(text_of(page))], ids=lambda page: page.name
)
def test_examples_run_and_print_what_they_show(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = text_of(page)
    pairs = run_examples(text, page.name)
    assert len(pairs) == len(re.findall(r"^print\(.*  # ", text, re.MULTILINE))
    for shown, printed in pairs:
        assert printed == shown


def test_a_wrong_value_in_a_page_would_be_noticed():
    page = "```python\nimport rhobar\nprint(1)\nprint(1 + 1)  # 3\n```"
    assert run_examples(page, "page") == [("3", "2")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#\s]+)", EXAMPLE.sub("", text_of(page)))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_page_on_processes_names_what_their_result_adds():
    page = text_of(ROOT / "docs" / "processes.md")
    added = set(dir(rhobar.ProcessPosterior)) - set(dir(rhobar.Posterior))
    names = [*GATES, *(name for name in added if not name.startswith("_"))]
    assert [name for name in names if not re.search(rf"`{name}\b", page)] == []


def test_the_reference_has_everything_public_and_each_has_a_docstring():
    listed = re.findall(r"^::: rhobar\.(\w+)$", text_of(ROOT / "docs" / "reference.md"), re.M)
    assert sorted(listed) == sorted(set(rhobar.__all__) - {"__version__", "UnbiasedEstimate"})
    owners = [getattr(rhobar, name) for name in listed]
    members = [
        (f"{owner.__name__}.{name}", member)
        for owner in filter(inspect.isclass, owners)
        for name, member in inspect.getmembers(owner)
        if name[0] != "_" and (inspect.isroutine(member) or isinstance(member, property))
    ]
    assert len(members) > 100
    assert [
        name for name, each in (*zip(listed, owners, strict=True), *members) if not each.__doc__
    ] == []


def figures_in(text):
    """By the words before them."""
    found = re.findall(r"^(\w[^\n±]*?) +(-?[\d.]+)°? ± ([\d.]*\d)", text, re.M)
    return {words: (float(mean), float(std)) for words, mean, std in found}


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_output_that_a_page_shows_is_what_its_command_prints(
    page, tmp_path, monkeypatch, capsys
):
    """Within its error bars, as the draws differ between kernels. No verdict may be a warning."""
    text = text_of(ROOT / page)
    monkeypatch.chdir(ROOT if page == "README.md" else tmp_path)
    if page != "README.md":
        run_examples(EXAMPLE.search(text)[0], page)
    assert main(re.search(r"^(?:\$ )?rhobar (estimate .*)", text, re.M)[1].split()) == 0
    out, err = capsys.readouterr()
    assert "WARNING" not in out
    assert err == ""
    shown, printed = (
        figures_in("".join(re.findall(r"```text\n(.*?)```", text, re.S))),
        figures_in(out),
    )
    common = shown.keys() & printed.keys()
    assert len(common) == len(shown) >= 3
    for words in common:
        assert printed[words] == pytest.approx(shown[words], abs=0.6 * shown[words][1]), words
