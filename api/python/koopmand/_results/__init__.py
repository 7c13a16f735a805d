"""What calls return. The fields are those of the API, as numpy arrays."""

from .base import build
from .learning import Errors, FitReport, Learned, MotionScore, Score, Validation
from .model import LinearModel, Prediction, Theta
from .robots import Drive, Run, Step, Trajectory
from .steering import Control, History, Tick

__all__ = [
    "Control",
    "Drive",
    "Errors",
    "FitReport",
    "History",
    "Learned",
    "LinearModel",
    "MotionScore",
    "Prediction",
    "Run",
    "Score",
    "Step",
    "Theta",
    "Tick",
    "Trajectory",
    "Validation",
    "build",
]
