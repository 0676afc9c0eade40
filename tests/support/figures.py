"""The figure that `wiresweep plot` saves."""

import pytest
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from .sweeps import invoke


def plotted(path, *arguments, status=0):
    """It also has the command's `stderr`."""
    figures, save = [], Figure.savefig
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            Figure, "savefig", lambda *given, **named: figures.append(given[0]) or save(*given, **named)
        )
        result = invoke("plot", path, *arguments, "-o", path.with_suffix(".png"), "--overwrite")
    assert result.exit_code == status, result.stderr
    figures[-1].stderr = result.stderr
    return figures[-1]


def legend_of(figure):
    return [text.get_text() for legend in figure.findobj(Legend) for text in legend.get_texts()]
