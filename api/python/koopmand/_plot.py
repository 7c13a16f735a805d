"""Plots. matplotlib is imported only when one is asked for."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ._floor import blocked_cells

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._arrays import Array
    from ._http import Json
    from ._results import Trajectory

WALL = "grey"


def need_matplotlib() -> None:
    """Say how to get matplotlib if it is missing."""
    try:
        import matplotlib  # noqa: F401
    except ImportError as missing:
        raise ImportError("plots need matplotlib: pip install matplotlib") from missing


def _axes(ax: Axes | None) -> Axes:
    need_matplotlib()
    import matplotlib.pyplot as plt
    from matplotlib.axes import Axes

    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(f"ax: expected matplotlib's Axes, got {ax!r}")
    return ax or plt.subplots()[1]


def lines(series: dict[str, Array], label: str, ax: Axes | None) -> Axes:
    """Plot series by sample. The first is the widest, so that the others do not hide it."""
    ax = _axes(ax)
    for i, (name, values) in enumerate(series.items()):
        ax.plot(values, label=name, linewidth=1 if i else 2.5)
    ax.set_xlabel("sample")
    ax.set_ylabel(label, parse_math=False)
    ax.legend()
    return ax


def errors(prior: Array, posterior: Array, ax: Axes | None) -> Axes:
    """Plot ‖ε‖ beside ‖ε_a‖."""
    ax = lines({"‖ε‖": prior, "‖ε_a‖": posterior}, "error", ax)
    if (prior > 0).any():  # or a log scale has nothing to show
        ax.set_yscale("log")
    return ax


def forecast(values: Array, measured: Array | None, first: int, label: str, diverged: bool, ax: Axes | None) -> Axes:
    """Plot a forecast, whose values begin `first` steps ahead, over what was measured."""
    ax = _axes(ax)
    if measured is not None:
        ax.plot(first + np.arange(len(measured)), measured, label="measured", linewidth=2.5)
    name = "forecast, until it diverged" if diverged else "forecast"
    ax.plot(first + np.arange(len(values)), values, label=name, linewidth=1, marker="." if len(values) <= 50 else "")
    ax.set_xlabel("step")
    ax.set_ylabel(label, parse_math=False)
    ax.legend()
    return ax


def _floor(ax: Axes, motion: Trajectory) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Circle, Polygon, Rectangle

    shape = motion.arena or {}
    if shape.get("map"):
        blocked = blocked_cells(shape["map"])
        height, width = np.multiply(blocked.shape, shape.get("cell", 1))
        colors = ListedColormap(["none", WALL])
        ax.imshow(blocked, cmap=colors, vmin=0, vmax=1, origin="lower", extent=(0, width, 0, height))
        ax.add_patch(Rectangle((0, 0), width, height, fill=False, color=WALL))
    elif shape.get("polygon"):
        ax.add_patch(Polygon(shape["polygon"], fill=False, color=WALL))
    elif motion.arena_radius is not None:
        ax.add_patch(Circle((0, 0), motion.arena_radius, fill=False, color=WALL))


def _obstacle(ax: Axes, obstacle: Json, times: Array) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Circle, Polygon

    if obstacle.get("polygon"):
        ax.add_patch(Polygon(obstacle["polygon"], color=WALL))
        return
    velocity = obstacle.get("velocity", [0, 0])
    path = obstacle["center"] + np.outer(times[[0, -1]] if times.size else [0, 0], velocity)
    # As plain artists they do not widen the view, which a disc that has long left the arena would.
    ax.add_artist(Circle(tuple(path[-1]), obstacle["radius"], color=WALL))
    if any(velocity):
        ax.add_artist(Line2D(path[:, 0], path[:, 1], linestyle="-.", linewidth=1, color=WALL))


def backdrop(ax: Axes, motion: Trajectory) -> None:
    """Draw the walls and polygons, in a view that holds the whole motion."""
    _floor(ax, motion)
    for obstacle in motion.obstacles:
        if obstacle.get("polygon"):
            _obstacle(ax, obstacle, motion.times)
    places = np.vstack([motion.positions.reshape(-1, 2), motion.targets])
    ax.update_datalim([places.min(axis=0) - motion.robot_radius, places.max(axis=0) + motion.robot_radius])
    ax.autoscale_view()
    ax.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")


def arena(motion: Trajectory, ax: Axes | None) -> Axes:
    """Draw the floor, paths, dashed targets and the discs at their last positions, each with a spoke along its last heading."""
    ax = _axes(ax)
    from matplotlib.patches import Circle

    _floor(ax, motion)
    for obstacle in motion.obstacles:
        _obstacle(ax, obstacle, motion.times)
    positions = motion.positions
    for i, target in enumerate(motion.targets):
        radius = motion.radii[i]
        center = positions[-1, i]
        color = ax.plot(*positions[:, i].T, linewidth=1)[0].get_color()
        ax.add_patch(Circle(tuple(target), radius, fill=False, linestyle="--", color=color))
        ax.add_patch(Circle(tuple(center), radius, alpha=0.4, color=color))
        if np.ptp(motion.target_positions[:, i], axis=0).any():
            ax.plot(*motion.target_positions[:, i].T, linestyle=":", linewidth=1, color=color)
        if motion.headings is not None:
            heading = motion.headings[-1, i]
            nose = center + radius * np.array([np.cos(heading), np.sin(heading)])
            ax.plot(*np.transpose([center, nose]), linewidth=2, color=color)
    ax.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    return ax
