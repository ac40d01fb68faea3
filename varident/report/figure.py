"""A figure that pyplot does not track. Importing this module loads matplotlib."""

import io

from matplotlib import figure


class Figure(figure.Figure):
    """A matplotlib figure that notebooks can show without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=120)
        return buffer.getvalue()
