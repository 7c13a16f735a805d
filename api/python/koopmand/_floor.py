"""Arenas and obstacles, on their way to the server and back."""

import json
import os
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ._http import Json
from ._labels import PLANE, labels_of, matrix


def _shape(field: str, shape: Json) -> Json:
    """Read a map that is given as a path, and put a polygon's labelled columns in order."""
    if not isinstance(shape, dict):
        return shape  # the server's refusal says what it expects
    if isinstance(shape.get("map"), os.PathLike):
        data = Path(shape["map"]).read_bytes()
        # A map starts in ASCII as JSON does, so the same test tells UTF-8 from UTF-16.
        shape = shape | {"map": data.decode(json.detect_encoding(data), errors="replace")}
    if labels_of(shape.get("polygon")):
        shape = shape | {"polygon": matrix(f"{field}.polygon", shape["polygon"], PLANE)}
    return shape


def with_floor(settings: Json) -> Json:
    """Return a fleet's settings with `arena` and `obstacles` as the server takes them."""
    settings = dict(settings)
    if "arena" in settings:
        settings["arena"] = _shape("arena", settings["arena"])
    if isinstance(settings.get("obstacles"), list | tuple):
        settings["obstacles"] = [_shape(f"obstacles[{k}]", shape) for k, shape in enumerate(settings["obstacles"])]
    return settings


def blocked_cells(text: str) -> NDArray[np.bool_]:
    """Return which cells are blocked, by row and column, in a MovingAI map that the server has accepted."""
    words = text.split()
    body = words[[word.lower() for word in words].index("map") + 1 :]
    return ~np.isin([list(row) for row in body], list(".GS"))
