"""report.html"""

from pathlib import Path
from typing import Any

from pipeline.report.canvas import add_axes, inline_svg, new_figure
from pipeline.report.html import TEMPLATES, render
from pipeline.report.plan import draw_plan
from pipeline.results.model import Analysis
from pipeline.results.verdict import verdict


def write_report(analysis: Analysis, summary: dict[str, Any], path: Path) -> None:
    figure = new_figure(height=4.5)
    draw_plan(add_axes(figure), analysis.inputs.scene)
    page = render(
        TEMPLATES, "report.html", summary=summary, verdict=verdict(summary), plan=inline_svg(figure)
    )
    path.write_text(page, encoding="utf-8")
