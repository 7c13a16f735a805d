"""Client of koopmand, for notebooks.

>>> fleet = Client().fleet()
>>> fleet.identify()
>>> fleet.run(until_settled=True).plot()
"""

from ._client import Client
from ._http import KoopmandError
from ._results import Control, Errors, LinearModel, Prediction, Run, Score, Step, Theta, Trajectory, Validation
from ._session import Session

__all__ = [
    "Client",
    "Control",
    "Errors",
    "KoopmandError",
    "LinearModel",
    "Prediction",
    "Run",
    "Score",
    "Session",
    "Step",
    "Theta",
    "Trajectory",
    "Validation",
]
