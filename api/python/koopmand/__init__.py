"""Client of koopmand, for notebooks.

>>> fleet = koopmand.start().fleet()
>>> fleet.identify()
>>> fleet.run(until_settled=True).plot()
"""

from . import settings
from ._animation import Animation
from ._client import Client, start
from ._errors import KoopmandError, KoopmandWarning
from ._results import (
    Control,
    Drive,
    Errors,
    FitReport,
    History,
    Learned,
    LinearModel,
    Prediction,
    Run,
    Score,
    Step,
    Theta,
    Tick,
    Trajectory,
    Validation,
)
from ._session import FittedSession, Session
from ._version import __version__

__all__ = [
    "Animation",
    "Client",
    "Control",
    "Drive",
    "Errors",
    "FitReport",
    "FittedSession",
    "History",
    "KoopmandError",
    "KoopmandWarning",
    "Learned",
    "LinearModel",
    "Prediction",
    "Run",
    "Score",
    "Session",
    "Step",
    "Theta",
    "Tick",
    "Trajectory",
    "Validation",
    "__version__",
    "settings",
    "start",
]
