"""The straddle's figure, as a small SVG that needs no browser or script to draw."""

import math
from collections.abc import Iterator, Mapping
from html import escape

import numpy as np
import polars as pl

_TOP, _BOTTOM = 50, 290
_INK, _GRID, _BLUE, _ORANGE = "#222", "#ddd", "#1f5fa8", "#b85400"
_LINES = {
    "delta": ("#666", "2 3"),
    "full revaluation": (_BLUE, "none"),
    "delta and gamma": (_ORANGE, "7 4"),
}


def figure(curves: pl.DataFrame, rates: Mapping[str, float]) -> str:
    """`curves` has the stock's `move` and each P&L; `rates` are shares of exceptions."""
    return "\n".join(
        [
            '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 880 345" width="880" '
            f'font-family="sans-serif" font-size="13" fill="{_INK}">',
            '<rect width="880" height="345" fill="#fff"/>',
            *_profit(curves, 70, 400),
            *_exceptions(rates, 580, 820),
            "</svg>\n",
        ]
    )


def _profit(curves: pl.DataFrame, left: int, right: int) -> Iterator[str]:
    moves, step = curves["move"].to_numpy(), 5000
    lowest = step * math.floor(curves.select(*_LINES).to_numpy().min() / step)
    across, up = ((moves[0], moves[-1]), (left, right)), ((lowest, step / 4), (_BOTTOM, _TOP))
    yield _text(10, 24, "P&L of the straddle for a sudden move", "start", bold=True)
    for money in range(lowest, 1, step):
        y = float(np.interp(money, *up))
        yield _line(left, y, right, y, _GRID)
        yield _text(left - 8, y + 4, f"{money:,}".replace("-", "−"), "end")
    for move in moves[::10]:
        label = f"{move:+.0%}".replace("-", "−") if move else "0"
        yield _text(np.interp(move, *across), _BOTTOM + 20, label)
    middle = (left + right) / 2
    yield _text(middle, _BOTTOM + 42, "Move of the stock")
    for place, (name, (colour, dashes)) in enumerate(_LINES.items()):
        points = zip(np.interp(moves, *across), np.interp(curves[name], *up), strict=True)
        path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
        pen = f'fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}"'
        yield f'<polyline points="{path}" {pen}/>'
        y = _BOTTOM - 46 + 17 * place
        yield f'<path d="M{middle - 75} {y}h30" {pen}/>'
        yield _text(middle - 38, y + 4, name, "start")


def _exceptions(rates: Mapping[str, float], left: int, right: int) -> Iterator[str]:
    scale, height = (right - left) / max(0.02, *rates.values()), (_BOTTOM - _TOP) / len(rates)
    yield _text(450, 24, "Days on which the one-day 99% VaR was exceeded", "start", bold=True)
    for place, (method, rate) in enumerate(rates.items()):
        y = _TOP + (place + 0.5) * height
        yield _text(left - 8, y + 4, method, "end")
        yield f'<path d="M{left} {y:.1f}h{rate * scale:.1f}" stroke="#8fb2dc" stroke-width="22"/>'
        yield _text(left + max(rate, 0.01) * scale + 6, y + 4, f"{rate:.1%}", "start")
    yield _line(left + 0.01 * scale, _TOP, left + 0.01 * scale, _BOTTOM + 4, _INK)
    yield _text(left + 0.01 * scale, _BOTTOM + 20, "1%, as it should be")


def _line(x1: float, y1: float, x2: float, y2: float, colour: str) -> str:
    return f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" stroke="{colour}"/>'


def _text(x: float, y: float, text: str, anchor: str = "middle", bold: bool = False) -> str:
    weight = ' font-weight="bold"' if bold else ""
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"{weight}>{escape(text)}</text>'
