"""Teaching a model, and scoring it."""

from __future__ import annotations

from dataclasses import replace
from typing import Generic

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import Unpack

from .._arrays import Values
from .._data import PIECE
from .._errors import KoopmandError
from .._http import Json
from .._logs import Columns, Data, Reader
from .._results import Errors, Learned, MotionScore, Score, Validation, build
from .._upload import Upload
from .._warnings import warn
from ..settings import Decimal, Missing, NoMore, Signal, Whole
from .handle import Handle, joined, warned


class Learning(Handle, Generic[MotionScore]):
    """The calls that take samples, and those that judge them."""

    def identify(self, steps: int | None = None, signal: Signal | None = None, *, norms: bool = True) -> Errors:
        """Excite a fleet with a `signal` for so many `steps`, and learn from it. The default is the profile's identification.

        `norms=False` leaves the errors out.
        """

        def excite(count: int | None) -> Json:
            return self._call("POST", "/identify", {"steps": count, "signal": signal}, norms=None if norms else "false")

        total = steps if signal or steps is not None else self._described.get("identification_steps")
        # Sines are drawn anew in each call, so they cannot go in pieces.
        if not isinstance(total, int | np.integer) or total < 1 or signal == "sines":
            return build(Errors, excite(steps))
        pieces = self._paced("identify", int(total), PIECE // 2, excite)
        return build(Errors, joined(list(pieces), "epsilon_norm", "epsilon_a_norm"))

    def learn(
        self,
        data: Data | None = None,
        *,
        states: Values | None = None,
        inputs: Values | None = None,
        next_states: Values | None = None,
        regressors: Values | None = None,
        outputs: Values | None = None,
        times: ArrayLike | None = None,
        columns: Columns | None = None,
        decimal: Decimal | None = None,
        time: str | int | None = None,
        missing: Missing | None = None,
        norms: bool = True,
    ) -> Learned:
        """Learn from a CSV file, a DataFrame, a list of those or of episodes, or arrays with one sample a row.

        `states` and `inputs` without `next_states` are one episode, perhaps with `times`. `columns` maps the session's names to
        other headers, or to positions from 1. `time` is the clock's header, its position or "none". `missing="skip"` splits at
        holes, `decimal` names the decimal mark, and `norms=False` leaves the errors out, which is quicker.
        What was guessed or is in doubt is raised as a `KoopmandWarning`.
        """
        arrays = {"states": states, "inputs": inputs, "next_states": next_states, "regressors": regressors, "outputs": outputs}
        upload = Reader(self._layout, columns, decimal, time, missing).upload(data, times=times, **arrays)
        query = {} if norms else {"norms": "false"}
        if isinstance(upload.body, dict):
            return build(Learned, warned(self._learn_in_pieces(upload, upload.body, query)))
        return build(Learned, warned(upload.send(self._http, self._path("/samples"), query)))

    def _learn_in_pieces(self, upload: Upload, samples: Json, query: Json) -> Json:
        pieces = list(self._layout.pieces(samples))
        answers: list[Json] = []
        with self._bar("learn", sum(piece.samples for piece in pieces), "sample") as bar:
            for piece in pieces:
                try:
                    answers.append(replace(upload, body=piece.body).send(self._http, self._path("/samples"), query))
                except KoopmandError as error:
                    if not answers:
                        raise
                    warn(text for answer in answers for text in answer["warnings"])
                    kept = sum(answer["accepted"] for answer in answers)
                    raise KoopmandError(
                        f"{error} (in a later piece: the first {kept} samples were learned)", error.status
                    ) from error
                bar.update(piece.samples)
        whole: Json = {name: sum(answer.get(name, 0) for answer in answers) for name in ("accepted", "episodes", "skipped")}
        whole["episodes"] = max(whole["episodes"] - sum(piece.continues for piece in pieces), 0) or None
        whole["columns"] = upload.columns
        whole["warnings"] = list(dict.fromkeys(text for answer in answers for text in answer["warnings"]))
        return whole | joined(answers, "epsilon_norm", "epsilon_a_norm")

    def validate(
        self,
        data: Data | None = None,
        *,
        columns: Columns | None = None,
        decimal: Decimal | None = None,
        time: str | int | None = None,
        missing: Missing | None = None,
        horizon: int | None = None,
        states: Values | None = None,
        inputs: Values | None = None,
        next_states: Values | None = None,
        regressors: Values | None = None,
        outputs: Values | None = None,
        times: ArrayLike | None = None,
        series: bool | None = None,
        adaptive: bool | None = None,
        relift: bool | None = None,
        signal: Signal | None = None,
        steps: int | None = None,
        trials: int | None = None,
        seed: Whole | None = None,
        **options: Unpack[NoMore],
    ) -> Validation[MotionScore]:
        """Score the model on data that it has not seen, or a fleet on test signals. Nothing is learned.

        Args:
            data, columns, decimal, time, missing: A log and how to read it, as for `learn`.
            states, inputs, next_states, regressors, outputs, times: Arrays in its place, as for `learn`.
            horizon: Adds `n_step`, the score of forecasts so many steps ahead, from every start.
            series: Keeps the measurements and every error, which `Validation.plot` needs.
            adaptive: Also scores a copy that goes on learning. The default is True, except for the batch estimator.
            relift: Computes the observables anew at each step of a forecast, as is the default for a system.
            signal: What moves a fleet that is given no data, by default sines.
            steps, trials, seed: The length, number and seed of those trials, by default 100, 5 and the session's.
        """
        arrays = {"states": states, "inputs": inputs, "next_states": next_states, "regressors": regressors, "outputs": outputs}
        upload = Reader(self._layout, columns, decimal, time, missing).upload(data, times=times, **arrays)
        query: Json = {
            "horizon": horizon,
            "series": series,
            "adaptive": adaptive,
            "relift": relift,
            "signal": signal,
            "steps": steps,
            "trials": trials,
            "seed": seed,
            **options,
        }
        if isinstance(upload.body, dict):
            upload.body |= query
            query = {}
        answer = warned(upload.send(self._http, self._path("/validate"), query))
        if "adaptive" in answer:
            answer["adaptive"] = {name: build(Score, score) for name, score in answer["adaptive"].items()}
        scores = {name: build(Score, answer[name]) for name in ("one_step", "rollout", "hold_last", "n_step") if answer.get(name)}
        return build(Validation, answer | scores)

    def errors(self) -> Errors:
        """Return the errors of the samples learned, as far as they are kept."""
        return build(Errors, self._call("GET", "/errors"))

    def diagnostics(self, robot: int = 0) -> Json:
        """Return whether the samples were enough, with `warnings` in words."""
        return self._call("GET", "/diagnostics", robot=robot)
