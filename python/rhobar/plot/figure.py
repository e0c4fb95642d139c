"""A figure that shows itself in a notebook, where a plain one waits for pyplot to be set up."""

import io

from matplotlib.figure import Figure


class DisplayedFigure(Figure):
    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()
