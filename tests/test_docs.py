"""The manual's examples run and print what they show, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

import rhobar
from rhobar.measures.gates import GATES
from support.manual import EXAMPLE, run_examples

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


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


def test_the_reference_names_everything_public():
    reference = text_of(ROOT / "docs" / "reference.md")
    members = [name for name in dir(rhobar.Posterior) if not name.startswith("_")]
    names = [*rhobar.__all__, *members, *rhobar.estimate.__kwdefaults__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", reference)] == []
