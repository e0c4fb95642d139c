"""The files of ``--plot``."""

import io
import re
import zlib
from pathlib import Path
from typing import Any

from rhobar.output_files import OutputKind, start_of, write_output

_MARK = "rhobar --plot"
_DPI = 170
_MOST_BYTES = 2**24
# Version 0.2 left no mark. It wrote Matplotlib's files, 7 inches wide.
_OLD_PNG = re.compile(rb"\x89PNG.{8}IHDR\0\0\x04\xa6.*Matplotlib.*pHYs\0\0\x1a\x25", re.DOTALL)
_OLD_WIDTHS = (b'width="504pt"', b"/MediaBox [ 0 0 504 ")
_OLD_TITLES = (b"Purity", b"Deviance for each")


def _is_picture(path: Path) -> bool:
    content = start_of(path, _MOST_BYTES)
    marks = (f"Software\0{_MARK}", f"/Creator ({_MARK})", f"<dc:title>{_MARK}<")
    if any(each.encode() in content for each in marks) or _OLD_PNG.match(content[:256]):
        return True
    if b"Matplotlib" not in content or not any(each in content for each in _OLD_WIDTHS):
        return False
    if content.startswith(b"%PDF"):  # Its first stream is the page, with kerning within words.
        page = zlib.decompressobj().decompress(content.partition(b"stream\n")[2], _MOST_BYTES)
        content = re.sub(rb"\)[-\d.\s]+\(", b"", page)
    return any(each in content for each in _OLD_TITLES)


PICTURE = OutputKind("a plot", (".png", ".pdf", ".svg"), _is_picture)


def write_picture(figure: Any, path: str, force: bool) -> None:
    def content() -> bytes:
        buffer, kind = io.BytesIO(), Path(path).suffix[1:].lower()
        mark = {"Software" if kind == "png" else "Creator": _MARK}
        figure.savefig(buffer, format=kind, dpi=_DPI, metadata=mark)
        return buffer.getvalue()

    write_output(path, PICTURE, content, force)
