"""Small SVG charts.

A full report has some four hundred, and is written on every run; a plotting library would take
longer over them than the run itself. Colours are Okabe and Ito's, and each also has its own dashes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from opcap.arrays import Floats

INK, GREY, BLUE, ORANGE = "#1b2733", "#5d6b79", "#0072b2", "#d55e00"
RIVAL_STYLES = ((BLUE, "6 3"), (ORANGE, "2 2"), ("#009e73", "8 2 2 2"), ("#cc79a7", "1 3"))
_LEFT, _RIGHT, _TOP, _PLOT_HEIGHT = 54, 14, 26, 172


def short(value: float) -> str:
    """1.5k, 20m, 0.001: an axis has no room for more."""
    if abs(value) < 1e15:  # beyond that, only an exponent is short
        for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k")):
            if abs(value) >= size * (1 - 1e-9):
                return f"{value / size:.4g}{suffix}"
    return f"{value:.4g}".replace("e-0", "e-").replace("e+", "e")


def three_digits(value: float) -> str:
    """An estimate, such as 1.99bn."""
    return short(float(f"{value:.3g}"))


@dataclass(frozen=True)
class Axis:
    """Spans the given values. `names` label the positions 0, 1, … in place of numbers."""

    label: str
    low: float
    high: float
    log: bool = False
    names: Sequence[str] = ()

    @classmethod
    def over(cls, label: str, *values: ArrayLike, log: bool = False) -> "Axis":
        known = np.concatenate([np.ravel(np.asarray(each, float)) for each in values])
        known = known[np.isfinite(known)]
        if log:
            known = np.log10(known[known > 0])
        if not known.size:
            known = np.array([0.0, 1.0])
        low = float(known.min())
        high = float(known.max())
        margin = 0.04 * (high - low)
        if not margin:  # a single value
            margin = 0.3 if log else 0.3 * max(abs(high), 1)
        if log or low != 0:  # a plain axis from zero starts exactly there
            low -= margin
        return cls(label, low, high + margin, log)

    @classmethod
    def of_names(cls, label: str, names: Sequence[str]) -> "Axis":
        return cls(label, -0.6, len(names) - 0.4, names=names)

    def share(self, values: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            plain = np.asarray(values, float)
            shares: Floats = ((np.log10(plain) if self.log else plain) - self.low) / (self.high - self.low)
            return shares

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """About `most` positions, each with its text."""
        if self.names:
            stride = math.ceil(len(self.names) / most)
            return [(i, self.names[i]) for i in range(len(self.names) - 1, -1, -stride)]
        spans_decades = self.log and self.high - self.low > 0.8
        values = self._powers_of_ten(most) if spans_decades else self._round_steps(most)
        return [(value, short(value)) for value in values if -1e-9 <= self.share(value) <= 1 + 1e-9]

    def _powers_of_ten(self, most: int) -> list[float]:
        decades = self.high - self.low
        stride = math.ceil(decades / most)
        multiples = (1, 2, 5) if decades < 2 else (1,)
        powers = range(math.floor(self.low / stride) * stride, math.ceil(self.high) + 1, stride)
        return [multiple * 10.0**power for power in powers for multiple in multiples]

    def _round_steps(self, most: int) -> list[float]:
        low = 10**self.low if self.log else self.low
        high = 10**self.high if self.log else self.high
        unit = 10.0 ** math.floor(math.log10((high - low) / most))
        steps = [unit * multiple for multiple in (1, 2, 5, 10)]
        step = next(step for step in steps if (high - low) / step <= most)
        return [i * step for i in range(math.ceil(low / step), math.floor(high / step) + 1)]


@dataclass
class Canvas:
    """A chart while it is drawn: a title, two axes, and the marks so far."""

    _title: str
    _x: Axis
    _y: Axis
    _width: int = 340
    _marks: list[str] = field(default_factory=list, repr=False)
    _legend: list[tuple[str, str]] = field(default_factory=list, repr=False)

    @property
    def _plot_width(self) -> int:
        return self._width - _LEFT - _RIGHT

    def _place(self, x: ArrayLike, y: ArrayLike) -> list[tuple[float, float]]:
        """Pixel positions of the points that lie in the frame."""
        across, up = np.broadcast_arrays(self._x.share(x), self._y.share(y))
        inside = (np.abs(across - 0.5) <= 0.5001) & (np.abs(up - 0.5) <= 0.5001)
        pixels = np.c_[_LEFT + across[inside] * self._plot_width, _TOP + (1 - up[inside]) * _PLOT_HEIGHT]
        return [(left, top) for left, top in pixels.round(1).tolist()]

    def _draw(self, path: str, style: str, name: str, key: str = "M0 0h18") -> None:
        self._marks.append(f'<path d="{path}" {style}/>')
        if name:
            self._legend.append((name, f'<path d="{key}" {style}/>'))

    def line(
        self, x: ArrayLike, y: ArrayLike, name: str = "", colour: str = INK, dashes: str = "none", width: float = 1.5
    ) -> None:
        points = "L".join(f"{left} {top}" for left, top in self._place(x, y))
        self._draw(
            f"M{points}" if points else "",
            f'fill="none" stroke="{colour}" stroke-width="{width}" stroke-dasharray="{dashes}"',
            name,
        )

    def dots(self, x: ArrayLike, y: ArrayLike, name: str = "", colour: str = BLUE, size: float = 4) -> None:
        path = "".join(f"M{left} {top}h.01" for left, top in self._place(x, y))
        self._draw(
            path, f'stroke="{colour}" stroke-width="{size}" stroke-linecap="round" opacity=".75"', name, "M9 0h.01"
        )

    def stems(
        self, x: ArrayLike, low: ArrayLike, high: ArrayLike, name: str = "", colour: str = "#9cc7e0", width: float = 1.5
    ) -> None:
        """Bars or error bars: a vertical stroke at each x."""
        ends = zip(self._place(x, low), self._place(x, high), strict=True)
        self._draw(
            "".join(f"M{left} {bottom}V{top}" for (left, bottom), (_, top) in ends),
            f'stroke="{colour}" stroke-width="{width:.1f}"',
            "",
        )
        if name:
            self._legend.append((name, f'<path d="M3 0h12" stroke="{colour}" stroke-width="9"/>'))

    def band(self, x: Floats, low: Floats, high: Floats, name: str, colour: str = "#cfe3f0") -> None:
        outline = self._place(np.r_[x, x[::-1]], np.r_[low, high[::-1]])
        path = "M" + "L".join(f"{left} {top}" for left, top in outline) + "Z"
        self._draw(path, f'fill="{colour}"', name, "M3 -4h12v8h-12Z")

    def rule(self, x: float, name: str, colour: str, dashes: str) -> None:
        left = _LEFT + float(self._x.share(x)) * self._plot_width
        self._draw(
            f"M{left:.1f} {_TOP}v{_PLOT_HEIGHT}",
            f'stroke="{colour}" stroke-width="1.5" stroke-dasharray="{dashes}"',
            name,
        )

    def span(self, low: float, high: float, name: str) -> None:
        left, right = _LEFT + np.clip(self._x.share([low, high]), 0, 1) * self._plot_width
        self._draw(
            f"M{left:.1f} {_TOP}H{right:.1f}v{_PLOT_HEIGHT}H{left:.1f}z",
            f'fill="{BLUE}" opacity=".13"',
            name,
            "M2 -5h14v10h-14z",
        )

    def _frame(self) -> list[str]:
        """The grid, the axes with their ticks and labels, and the title."""
        across = self._plot_width
        bottom = _TOP + _PLOT_HEIGHT
        grid = ""
        texts = []
        for value, text in self._x.ticks(across // 48):
            left = _LEFT + float(self._x.share(value)) * across
            if not self._x.names:
                grid += f"M{left:.1f} {_TOP}V{bottom}"
            texts.append(f'<text x="{left:.1f}" y="{bottom + 14}" text-anchor="middle">{escape(text)}</text>')
        for value, text in self._y.ticks(6):
            top = bottom - float(self._y.share(value)) * _PLOT_HEIGHT
            grid += f"M{_LEFT} {top:.1f}h{across}"
            texts.append(f'<text x="{_LEFT - 5}" y="{top + 3.5:.1f}" text-anchor="end">{text}</text>')
        return [
            f'<path d="{grid}" stroke="#e6eaee"/><path d="M{_LEFT} {_TOP}V{bottom}h{across}" fill="none" '
            'stroke="#9aa6b2"/>',
            *texts,
            f'<text x="{_LEFT + across / 2}" y="{bottom + 29}" text-anchor="middle">{escape(self._x.label)}</text>',
            f'<text transform="translate(11 {_TOP + _PLOT_HEIGHT / 2}) rotate(-90)" '
            f'text-anchor="middle">{escape(self._y.label)}</text>',
            f'<text x="2" y="14" font-size="12" font-weight="600" fill="{INK}">{escape(self._title)}</text>',
        ]

    def _keys(self) -> tuple[list[str], int]:
        """The legend in rows under the plot, and the position of its last row."""
        left = 6.0
        top = _TOP + _PLOT_HEIGHT + 45
        keys = []
        for name, key in self._legend:
            room = 32 + 5.8 * len(name)
            if left + room > self._width + 8:
                left = 6.0
                top += 14
            keys.append(
                f'<g transform="translate({left:.0f} {top})">{key}<text x="22" y="3.5">{escape(name)}</text></g>'
            )
            left += room
        return keys, top

    @property
    def svg(self) -> str:
        keys, last_row = self._keys()
        content = "".join([*self._frame(), *self._marks, *keys])
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {self._width} {last_row + 9}" '
            f'width="{self._width * 1.4:.0f}" role="img" '
            f'aria-label="{escape(self._title)}" font-family="system-ui, sans-serif" font-size="10.5" fill="{GREY}">'
            f'<rect width="100%" height="100%" fill="#fff"/>{content}</svg>'
        )


@dataclass(frozen=True)
class Chart:
    """Shows itself in a notebook; `svg` is a complete image, to save or embed."""

    svg: str = field(repr=False)

    def _repr_svg_(self) -> str:
        return self.svg
