"""Brings into the site the README, as its front page, and the files outside docs/ that it cites."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
_OUTSIDE = re.compile(
    r"(?<=\]\()(?:\.\./((?:examples|tests)/[^)]+)|(LICENSE|NOTICE|CITATION\.cff))(?=\))"
)


def on_files(files: Files, config: Any) -> Files:
    front = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=front))
    texts = [each.content_string for each in files.documentation_pages()]
    for path in {found[1] or found[2] for text in texts for found in _OUTSIDE.finditer(text)}:
        files.append(File.generated(config, f"{path}.txt", abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return _OUTSIDE.sub(lambda found: f"{found[1] or found[2]}.txt", markdown)
