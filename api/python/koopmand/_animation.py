"""Films a fleet's motion."""

from __future__ import annotations

import base64
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from . import _plot

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from PIL.Image import Image

    from ._arrays import Array
    from ._results import Trajectory

_TRAIL_POINTS = 200  # more would not show, and would make a long run slow to film


class Animation:
    """A GIF of a fleet's motion. A notebook shows it."""

    def __init__(self, gif: bytes) -> None:
        self._gif = gif

    def __repr__(self) -> str:
        return f"Animation(a GIF of {len(self._gif) / 1000:.0f} kB)"

    def _repr_html_(self) -> str:
        return f'<img alt="The robots in motion" src="data:image/gif;base64,{base64.b64encode(self._gif).decode()}">'

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to a file whose name ends in .gif."""
        if Path(path).suffix.lower() != ".gif":
            raise ValueError(f"path: expected a name that ends in .gif, got {os.fspath(path)!r}")
        Path(path).write_bytes(self._gif)


def _discs(ax: Axes, centers: Array, radii: Array, **style: object) -> Artist:
    from matplotlib.collections import EllipseCollection

    discs = EllipseCollection(2 * radii, 2 * radii, 0, units="xy", offsets=centers, offset_transform=ax.transData)
    discs.set(**style)
    return ax.add_collection(discs, autolim=False)


def _moving(ax: Axes, motion: Trajectory, k: int) -> Iterator[Artist]:
    """Add what changes from frame to frame, as it is at state k."""
    from matplotlib.collections import LineCollection

    robots = len(motion.targets)
    colors = [f"C{i % 10}" for i in range(robots)]
    radii = motion.radii
    centers = motion.positions[k]
    targets = motion.target_positions[k]
    seconds = motion.times[k] if motion.times.size else 0
    for disc in motion.obstacles:
        if not disc.get("polygon"):
            center = disc["center"] + np.outer(seconds, disc.get("velocity", [0, 0]))
            yield _discs(ax, center, np.array([disc["radius"]]), color=_plot.WALL)
    past = np.linspace(0, k, min(k + 1, _TRAIL_POINTS)).round().astype(int)
    trails = list(motion.positions[past].swapaxes(0, 1))
    yield ax.add_collection(LineCollection(trails, colors=colors, linewidths=1), autolim=False)
    yield _discs(ax, targets, radii, facecolor="none", edgecolor=colors, linestyle="--")
    yield _discs(ax, centers, radii, color=colors, alpha=0.5)
    if motion.headings is not None:
        noses = centers + radii[:, None] * np.c_[np.cos(motion.headings[k]), np.sin(motion.headings[k])]
        spokes = list(np.stack([centers, noses], axis=1))
        yield ax.add_collection(LineCollection(spokes, colors=colors, linewidths=2), autolim=False)
    clock = f"{seconds:.1f} s" if motion.times.size else f"step {k}"
    yield ax.text(0, 1.02, clock, transform=ax.transAxes)


def _frames(motion: Trajectory, count: int) -> Iterator[Image]:
    _plot.need_matplotlib()
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL import Image

    # Without pyplot, a notebook does not show the figure as well.
    figure = Figure(figsize=(5, 5), dpi=80, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    ax = figure.add_subplot(title=" ")  # room for the clock
    _plot.backdrop(ax, motion)
    figure.draw(canvas.get_renderer())  # type: ignore[no-untyped-call]
    pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
    backdrop = pixels.copy()
    # Counted from the end, so that even a single frame shows the outcome.
    for k in np.linspace(len(motion.states) - 1, 0, count).round().astype(int)[::-1]:
        pixels[:] = backdrop
        for artist in _moving(ax, motion, k):
            ax.draw_artist(artist)
            artist.remove()
        yield Image.fromarray(pixels).convert("RGB")


def animate(motion: Trajectory, frames: int, fps: float) -> Animation:
    """Film at most so many evenly spaced states."""
    if not isinstance(frames, int | np.integer) or frames < 1:
        raise ValueError(f"frames: expected a whole number of 1 or more, got {frames!r}")
    if not isinstance(fps, int | float | np.number) or not 0.1 <= fps <= 50:
        raise ValueError(f"fps: expected 0.1 to 50, which is what a GIF can do, got {fps!r}")
    images = list(_frames(motion, min(frames, len(motion.states))))
    from PIL.Image import Dither, Quantize

    # With one palette, a frame holds only what changed.
    palette = images[-1].quantize(128, Quantize.FASTOCTREE)
    first, *rest = (image.quantize(palette=palette, dither=Dither.NONE) for image in images)
    durations = [1000 / fps] * len(rest) + [max(1000 / fps, 1000)]
    gif = io.BytesIO()
    first.save(gif, "GIF", save_all=True, append_images=rest, duration=durations if rest else durations[0], loop=0)
    return Animation(gif.getvalue())
