import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

from koopmand import KoopmandError, KoopmandWarning
from koopmand._session import robots as robot_calls

HALL = np.array([[-8, -4], [8, -4], [8, 5], [-8, 5]])


def drawn(motion):
    return motion.plot(Figure().subplots())


def circles(ax):
    return [(*patch.center, patch.radius) for patch in ax.patches if isinstance(patch, Circle)]


def dotted(ax, style):
    return [line.get_xydata() for line in ax.lines if line.get_linestyle() == style]


@pytest.mark.parametrize("name", ["doorway", "crossing", "warehouse"])
def test_a_scenario_brings_its_floor(client, name):
    fleet = client.fleet(name)
    fleet.identify()
    for motion in (fleet.run(4), fleet.history()):
        assert motion.arena_radius is None and set(motion.radii) == {0.3}
        ax = drawn(motion)
        assert len(ax.patches) == 1 + len(motion.obstacles) + 2 * len(motion.targets)
        assert len(repr(motion)) < 400


def test_arrays_make_a_floor_and_the_plot_shows_it(client):
    wedge = np.array([[0, 3], [2, 3], [1, 4.5]])
    fleet = client.fleet(
        arena={"polygon": HALL},
        obstacles=[
            {"polygon": pd.DataFrame({"y": wedge[:, 1], "x": wedge[:, 0]})},
            {"center": np.array([5, -3]), "radius": np.float32(0.5), "velocity": np.array([20, 0])},
        ],
        robots=[
            {"position": np.array([-6, 0]), "target": [-4, 0], "radius": np.float32(0.25), "target_velocity": np.array([0.5, 0])},
            {"position": [-6, 3], "target": [-3, 3], "radius": 0.75},
        ],
        cruise_speed=np.float32(1.5),
        settle_distance=np.float32(0.125),
    )
    assert (fleet.describe()["cruise_speed"], fleet.describe()["settle_distance"]) == (1.5, 0.125)
    fleet.identify()
    fleet.run(20)
    run = fleet.run(20)  # from 1 s to 2 s
    np.testing.assert_allclose(run.target_positions, fleet.history().target_positions[20:])
    np.testing.assert_allclose(run.times, fleet.history().times[20:])

    ax = drawn(run)
    outlines = [patch.get_xy()[:-1].tolist() for patch in ax.patches if isinstance(patch, Polygon)]
    assert outlines == [HALL.tolist(), wedge.tolist()]
    first, second = run.positions[-1]
    np.testing.assert_allclose(circles(ax), [(45, -3, 0.5), (-3, 0, 0.25), (*first, 0.25), (-3, 3, 0.75), (*second, 0.75)])
    np.testing.assert_allclose(dotted(ax, "-."), [[[25, -3], [45, -3]]])
    np.testing.assert_allclose(dotted(ax, ":"), [np.linspace([-3.5, 0], [-3, 0], 21)])
    assert 8 <= ax.get_xlim()[1] < 10


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_map_is_read_from_its_file(client, tmp_path, encoding):
    path = tmp_path / "floor.map"
    path.write_bytes("type octile\r\nheight 2\r\nwidth 4\r\nMap\r\n.G@T\r\nS...\r\n".encode(encoding))
    arena = {"map": path, "cell": 2}
    fleet = client.fleet(arena=arena, robots=[{"position": [1, 1], "target": [7, 3], "radius": 0.3}])
    assert arena["map"] == path
    (image,) = drawn(fleet.history()).images
    assert image.get_array().tolist() == [[0, 0, 1, 1], [0, 0, 0, 0]]
    assert (list(image.get_extent()), image.origin) == ([0, 8, 0, 4], "lower")
    with pytest.raises(KoopmandError, match=r"targets\[0\]"):
        fleet.set_targets([[5, 1]])  # in the cell that is drawn as blocked
    with pytest.raises(FileNotFoundError):
        client.fleet(arena={"map": tmp_path / "none.map"})


def test_targets_get_velocities(client):
    fleet = client.fleet("ring-2")
    fleet.identify()
    targets = np.array([[0, 5], [0, -5]])
    rows = np.array([[1, 0], [0, 0.5]])
    for velocities in (rows, {"vy": rows[:, 1], "vx": rows[:, 0]}, pd.DataFrame({"y": rows[:, 1], "x": rows[:, 0]})):
        fleet.set_targets(targets, velocities=velocities)
        np.testing.assert_allclose(fleet.run(20).targets, targets + rows)
    fleet.set_targets(targets)
    np.testing.assert_allclose(fleet.run(4).targets, targets)


def test_a_hopeless_run_gives_up_and_says_so(client, monkeypatch):
    monkeypatch.setattr(robot_calls, "PIECE", 6000)  # so that the wait spans many pieces, as a larger fleet's does
    corridor = [[-3, -0.4], [3, -0.4], [3, 0.4], [-3, 0.4]]  # too narrow to pass in
    robots = [{"position": [x, 0], "target": [-x, 0]} for x in (-2, 2)]
    fleet = client.fleet(arena={"polygon": corridor}, robots=robots, robot_radius=0.3)
    fleet.identify()
    with pytest.warns(KoopmandWarning, match="gave up") as raised:
        run = fleet.run(50_000, until_settled=True)
    assert raised[0].filename == __file__
    assert run.gave_up and not run.settled and len(run.inputs) < 50_000
    assert run.stuck and run.stuck == fleet.describe()["stuck"]
    assert "gave up" in repr(run) and f"stuck robots {run.stuck}" in repr(run)


def test_a_tick_names_a_robot_that_stays_put(client):
    fleet = client.fleet(robots=[{"position": [0, 0], "target": [3, 0]}], robot_radius=0.3, dt=0.2)
    fleet.identify()
    ticks = (fleet.tick([0, 0, 0, 0], applied=[0, 0]) for _ in range(2000))
    assert next(ticks).stuck == []
    assert "stuck=[0]" in repr(next(tick for tick in ticks if tick.stuck))
