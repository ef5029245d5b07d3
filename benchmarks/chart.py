"""Draws times as bars on a logarithmic scale, in SVG."""

import math
from xml.sax.saxutils import escape

from measure import Measure, duration

LEFT, DECADE, ROW, SHORTEST, DECADES = 150, 125, 18, 0.01, 4


def draw(groups: dict[str, dict[str, Measure]]) -> str:
    shapes: list[str] = []

    def text(x: float, y: float, content: str, attributes: str = "") -> None:
        shapes.append(f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{escape(content)}</text>')

    y = 30
    for job, measures in groups.items():
        y += ROW + 8
        text(8, y, job.strip("`"), 'font-weight="bold"')
        for name, result in measures.items():
            y += ROW
            width = 0 if result.fault else max(1, DECADE * math.log10(result.seconds / SHORTEST))
            colour = "#1f6fc4" if name.startswith("oxshex") else "#9aa3ad"
            text(LEFT - 8, y, name, 'text-anchor="end"')
            shapes.append(f'<rect x="{LEFT}" y="{y - 11}" width="{width:.0f}" height="13" fill="{colour}"/>')
            text(LEFT + width + 6, y, result.fault or duration(result.seconds))
    for decade in range(DECADES + 1):
        x = LEFT + decade * DECADE
        shapes.insert(0, f'<path d="M{x} 28V{y + 8}" stroke="#e3e6ea"/>')
        text(x, 22, duration(SHORTEST * 10**decade), 'text-anchor="middle" fill="#667"')
    size = f'width="{LEFT + DECADES * DECADE + 70}" height="{y + 20}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">'
    return "\n".join([head, f'<rect {size} fill="white"/>', *shapes, "</svg>\n"])
