"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

import rhobar

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::rhobar.FitWarning", "ignore::rhobar.PriorWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(text_of(page))], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for block in EXAMPLE.findall(text_of(page)):
        exec(compile(block, page.name, "exec"), namespace)
    assert "rhobar" in namespace or "plot" in namespace


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#\s]+)", EXAMPLE.sub("", text_of(page)))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_names_everything_public():
    reference = text_of(ROOT / "docs" / "reference.md")
    members = [name for name in dir(rhobar.Posterior) if not name.startswith("_")]
    names = [*rhobar.__all__, *members, *rhobar.estimate.__kwdefaults__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", reference)] == []
