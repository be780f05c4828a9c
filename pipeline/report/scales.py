"""Colour scales and their keys. In every scale of light, yellow is bright and blue is shaded."""

from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from pipeline.report.canvas import RULE, add_axes
from pipeline.report.marks import draw_tiles, rectangles

_LEVELS = 40


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    label: str
    colour_map: str = "cividis"

    def colours(self, values: np.ndarray) -> np.ndarray:
        """(n, 4) RGBA; grey for NaN."""
        shares = np.clip((values - self.low) / (self.high - self.low), 0, 1)
        levels = np.round(np.nan_to_num(shares) * _LEVELS) / _LEVELS
        colours = matplotlib.colormaps[self.colour_map](levels)
        return np.where(np.isnan(values)[:, None], to_rgba(RULE), colours)

    def draw_key(self, figure: Figure, width: float = 2.8) -> None:
        """In the middle of the figure's lowest 0.55 inches."""
        across, up = figure.get_size_inches()
        side = (across - width) / 2
        axes = add_axes(figure, side, side, 0.37, up - 0.47)
        values = np.linspace(self.low, self.high, _LEVELS + 1)
        # Tiles overlap, or a seam would show between them.
        step = values[1] - values[0]
        tiles = rectangles(np.column_stack([values, 0 * values]), 1.3 * step)
        draw_tiles(axes, tiles, self.colours(values), linewidth=0)
        axes.set(xlim=(self.low, self.high), ylim=(-0.5, 0.5), yticks=[], xlabel=self.label)
        axes.locator_params("x", nbins=5, steps=[1, 2, 2.5, 5, 10])
        axes.xaxis.labelpad = 2
        axes.spines[:].set_visible(False)


SHADE = Scale(0, 100, "Share of the module in shade (%)", "cividis_r")
