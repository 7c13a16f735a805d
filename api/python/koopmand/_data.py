"""What a session wants of data, and how large samples are cut into pieces."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ._http import Json

# The numbers in one piece. Its answer is then small enough for the server to keep for a retry.
PIECE = 100_000


def numbered(robots: int, *names: str) -> list[str]:
    """Return the names for each robot in turn, as in x_0, y_0, x_1."""
    return [f"{name}_{i}" for i in range(robots) for name in names]


def fleet_columns(robots: int, differential: bool) -> tuple[list[str], list[str]]:
    """Return the names of a fleet's states and inputs."""
    inputs = ("speed", "turn_rate") if differential else ("ax", "ay")
    return numbered(robots, "x", "y") + numbered(robots, "vx", "vy"), numbered(robots, *inputs)


@dataclass
class Piece:
    """One request's samples. It `continues` if its first episode began in the piece before."""

    body: Json
    samples: int
    continues: bool = False


@dataclass
class Layout:
    """What a session wants of data. For a regression, states and inputs are the regressors and outputs."""

    states: list[str]
    inputs: list[str]
    delays: int = 0  # the rows before a sample that it needs
    regression: bool = False
    last_input: bool = False  # whether that of an episode's last row is of use
    resampled: bool = False
    angles: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, settings: Json) -> "Layout":
        """Return the layout of a session."""
        if settings["kind"] == "fleet":
            differential = settings.get("plant", {}).get("kind") == "differential"
            return cls(*fleet_columns(len(settings["robots"]), differential))
        if settings["kind"] == "regression":
            return cls(settings["regressors"], settings["outputs"], regression=True)
        model = settings["model"]
        return cls(
            settings["states"],
            settings.get("inputs", []),
            delays=max(model["delays"], model.get("input_delays", 0)),
            last_input=model.get("feedthrough", False),
            resampled=bool(settings.get("dt")),
            angles=model.get("angles", []),
        )

    @property
    def names(self) -> list[str]:
        """The states, then the inputs."""
        return self.states + self.inputs

    @property
    def following(self) -> list[str]:
        """The names of the next states."""
        return [f"next_{name}" for name in self.states]

    def names_in(self, block: str) -> list[str]:
        """Return the names of the columns of a block of samples, such as "inputs"."""
        if block == "next_states":
            return self.following
        return self.inputs if block in ("inputs", "outputs") else self.states

    def is_large(self, numbers: int) -> bool:
        """Tell whether so many numbers had better not go in one request."""
        return numbers > 10 * PIECE

    def pieces(self, request: Json) -> Iterator[Piece]:
        """Yield requests that together teach the same samples in the same order."""
        size = max(PIECE // len(self.names), 1)
        if "episodes" in request:
            yield from self._episode_pieces(request["episodes"], size)
            return
        count = len(next(iter(request.values()), ()))
        if self.delays or self.angles or self.last_input or count <= size:  # rows then lean on their neighbours
            yield Piece(request, count)
            return
        for start in range(0, count, size):
            body = {name: rows[start : start + size] for name, rows in request.items()}
            continues = start > 0 and (
                self.regression or np.array_equal(request["states"][start], request["next_states"][start - 1])
            )
            yield Piece(body, min(size, count - start), continues)

    def _episode_pieces(self, episodes: list[Json], size: int) -> Iterator[Piece]:
        piece = Piece({"episodes": []}, 0)
        for episode in episodes:
            states = episode["states"]
            samples = len(states) - 1 - self.delays
            if samples > size and self.angles:
                # The server would unwrap each part from its own start.
                states = states.copy()
                angles = [self.states.index(name) for name in self.angles]
                states[:, angles] = np.unwrap(states[:, angles], axis=0)
            # Parts overlap by the past that their first sample needs. An episode that is too short goes too, to be reported.
            for start in range(0, max(samples, 1), size):
                end = start + size + self.delays + 1
                count = max(min(size, samples - start), 0)
                if piece.samples and piece.samples + count > size:
                    yield piece
                    piece = Piece({"episodes": []}, 0, continues=start > 0)
                piece.body["episodes"].append({"states": states[start:end], "inputs": episode["inputs"][start:end]})
                piece.samples += count
        yield piece
