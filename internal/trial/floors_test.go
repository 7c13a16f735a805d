package trial

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/plane"
)

func settles(t *testing.T, c Case) api.RunResult {
	t.Helper()
	run, _, err := c.Try(t.Context(), true)
	if s := run.Summary; err != nil || !s.Settled || s.Collisions > 0 || s.GaveUp || len(s.Stuck) > 0 {
		t.Fatalf("%s: %+v, %v", c.Name, s, err)
	}
	return run
}

func caseOf(t *testing.T, settings string) Case {
	t.Helper()
	c := Case{Name: settings, Steps: 6000}
	if err := json.Unmarshal([]byte(settings), &c.Settings); err != nil {
		t.Fatal(err)
	}
	return c
}

// lanes returns robots that go from cell to cell, each given by four numbers.
func lanes(rows string, trips ...float64) api.Settings {
	lines := strings.Fields(rows)
	var starts, targets []plane.Vec
	for trip := range slices.Chunk(trips, 4) {
		starts = append(starts, plane.Vec{X: trip[0] + 0.5, Y: trip[1] + 0.5})
		targets = append(targets, plane.Vec{X: trip[2] + 0.5, Y: trip[3] + 0.5})
	}
	header := fmt.Sprintf("type octile\nheight %d\nwidth %d\nmap\n", len(lines), len(lines[0]))
	return onMap(header+strings.Join(lines, "\n"), starts, targets)
}

func TestHardPlacementsSettle(t *testing.T) {
	t.Parallel()
	groups, orca, err := Placements()
	if err != nil || len(groups[0]) != 113 || len(groups[1]) != 12 || orca[1] != 5 {
		t.Fatalf("%d and %d placements, %v with ORCA, %v", len(groups[0]), len(groups[1]), orca, err)
	}
	// Release 0a3c6bc failed on these, and on the four robots below, which orbited for ever.
	for _, c := range groups[0] {
		if slices.Contains([]string{"groups-1", "parked-7", "tight-4", "density-40-2"}, c.Name) {
			settles(t, c)
		}
	}
	square := block(2, 2, 1.2)
	settles(t, strict("four robots", inArena(11, square, mapped(square, mirrored)), 300))
}

func TestRobotsSwapInSingleLanes(t *testing.T) {
	t.Parallel()
	const deadEnd = "...@@@@@@ ......... ...@@@@@@"
	for name, s := range map[string]api.Settings{
		"a bay on the way":      lanes("........... @@@@@.@@@@@", 0, 0, 10, 0, 10, 0, 0, 0),
		"a bay behind":          lanes("............. @@.@@@@@@@@@@", 5, 0, 9, 0, 9, 0, 5, 0),
		"past one that is home": lanes(deadEnd, 0, 0, 8, 1, 5, 1, 5, 1),
		"three in a dead end":   lanes(deadEnd, 6, 1, 8, 1, 7, 1, 7, 1, 8, 1, 6, 1),
		"a junction":            lanes("....... @@@.@@@ @@@.@@@ @@@.@@@", 0, 0, 6, 0, 6, 0, 3, 3, 3, 3, 0, 0),
	} {
		family := Family{name, func(*rand.Rand) api.Settings { return s }}
		settles(t, family.Case(1))
		if !testing.Short() {
			settles(t, Wheeled(family).Case(1))
		}
	}
}

func TestTheRoomsSettle(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"doorway", "crossing", "warehouse"} {
		settles(t, caseOf(t, `{"scenario": "`+name+`"}`))
	}
	settles(t, caseOf(t, `{"scenario": "doorway", "plant": {"kind": "differential"}}`))
	settles(t, caseOf(t, `{"scenario": "doorway", "plant": {"gain": 0.7, "rotation": 1, "delay": 1}, "control": {"margin": 0.1}}`))
}

func TestAPublicMapSettles(t *testing.T) {
	t.Parallel()
	const data = "../../../shared/data"
	if _, err := os.Stat(data); err != nil || testing.Short() {
		t.Skipf("this needs the public maps, and a run without -short: %v", err)
	}
	family, err := scenFamily(data, "random-32-32-10", "random-32-32-10-random-1.scen", 100)
	if err != nil {
		t.Fatal(err)
	}
	settles(t, family.Case(1))
	// The file gives this as the first row's shortest path.
	s := family.Case(1).Settings
	s.Robots, s.CruiseSpeed, s.Arena.Cell, s.Plant = s.Robots[:1], new(1.0), new(1.0), &api.PlantSettings{}
	if got := leastSeconds(api.Session{Settings: s}); math.Abs(got-13.65685425) > 1e-7 {
		t.Errorf("the shortest path is %v long", got)
	}
}

func TestParkedRobotsMoveOnlyWhenTheyMust(t *testing.T) {
	t.Parallel()
	moved := func(parked []plane.Vec, from, to plane.Vec) (most float64) {
		run := settles(t, strict("parked", inArena(11, append(slices.Clip(parked), from), append(slices.Clip(parked), to)), 1000))
		for _, state := range run.States {
			for i, home := range parked {
				most = max(most, plane.At(state, i).Sub(home).Norm())
			}
		}
		return most
	}
	for _, parked := range [][]plane.Vec{block(1, 1, 1), block(1, 2, 1.6), block(1, 7, 1.2), block(3, 3, 1.3), honeycomb(19, 1.1)} {
		if most := moved(parked, plane.Vec{X: -8}, plane.Vec{X: 8}); most > 0.01 {
			t.Errorf("%d parked robots, with a way round them: one moved %v m", len(parked), most)
		}
	}
	if most := moved(honeycomb(7, 1.1)[1:], plane.Vec{X: -8}, plane.Vec{}); most < 0.3 {
		t.Errorf("a robot got into a closed ring, which moved only %v m", most)
	}
}

func TestLightTrafficIsDirectAndSmooth(t *testing.T) {
	t.Parallel()
	var stretches, variations []float64
	for _, c := range LightTraffic(10, 6).Cases(9) {
		stretch, variation := Travel(settles(t, c))
		stretches = append(stretches, stretch)
		variations = append(variations, variation)
	}
	if median(stretches) > 1.2 || median(variations) > 40 {
		t.Errorf("paths over straight lines %v, variations %v", stretches, variations)
	}
}

func TestSpeedAndDistanceAreAsSet(t *testing.T) {
	t.Parallel()
	trip := `"robot_radius": 0.4, "arena_radius": 200, "robots": [{"position": [-150, 0], "target": [150, 0]}]`
	for speed, mostSeconds := range map[float64]float64{1.5: 204, 10: 37, 30: 28} {
		run := settles(t, caseOf(t, fmt.Sprintf(`{"cruise_speed": %v, %s}`, speed, trip)))
		fastest := 0.0
		for _, state := range run.States {
			fastest = max(fastest, plane.At(state, 1).Norm())
		}
		if seconds := 0.05 * float64(*run.Summary.SettleStep); seconds > mostSeconds || fastest > 1.02*speed {
			t.Errorf("at %v m/s: %v s, and up to %v m/s", speed, seconds, fastest)
		}
	}
	for _, kind := range []string{"holonomic", "differential"} {
		run := settles(t, caseOf(t, `{"scenario": "ring-8", "robot_radius": 0.055, "arena_radius": 1.6, "settle_distance": 0.005, `+
			`"plant": {"kind": "`+kind+`"}}`))
		if run.Summary.MaxDistance > 0.005 {
			t.Errorf("%s robots settled %v m off", kind, run.Summary.MaxDistance)
		}
	}
}

func TestAFormationTravels(t *testing.T) {
	t.Parallel()
	wheeled := *Wheeled(Door(1, 1)).Case(1).Settings.Plant
	for _, plant := range []api.PlantSettings{{}, from(api.Faults{Gain: new(0.8), Drag: new(0.2)}), wheeled} {
		places := block(3, 3, 1.7)
		s := inArena(100, places, places)
		s.Plant = &plant
		if plant.Kind != nil {
			s.Plant.CommandBounds = []float64{2.5, 6}
		}
		for i := range s.Robots {
			s.Robots[i].TargetVelocity = []float64{1.2, 0.9}
		}
		if run := settles(t, strict("formation", s, 400)); run.Summary.MaxDistance > 0.04 {
			t.Errorf("%+v: a robot lags by %v m", plant, run.Summary.MaxDistance)
		}
	}
}

func TestRobotsOfManySizesDodgeMovers(t *testing.T) {
	t.Parallel()
	for seed := range uint64(4) {
		rng := rand.New(rand.NewPCG(seed, 0))
		places := block(4, 4, 2.5)
		s := inArena(12, places, shuffled(places, rng))
		for i := range s.Robots {
			s.Robots[i].Radius = new(0.15 + 0.6*rng.Float64())
		}
		for k := range 3 {
			way := plane.Polar(1, 7*rng.Float64())
			start, velocity := way.Scale(-9-5*float64(k)), way.Scale(0.5+rng.Float64())
			s.Obstacles = append(s.Obstacles,
				api.Obstacle{Center: []float64{start.X, start.Y}, Radius: new(0.8), Velocity: []float64{velocity.X, velocity.Y}})
		}
		o, err := Run(t.Context(), s, api.ControllerLp, 1200)
		if err != nil || o.Summary.Collisions > 0 || !o.Summary.Settled {
			t.Errorf("seed %d: %+v, %v", seed, o.Summary, err)
		}
	}
}

const hall = `"arena": {"polygon": [[0, 0], [12, 0], [12, 8], [0, 8]]}`

func TestSmallAndFastRobotsRoundCorners(t *testing.T) {
	t.Parallel()
	for _, radius := range []float64{0.03, 0.1, 0.3} {
		for _, speed := range []float64{1.5, 3, 8} {
			settles(t, caseOf(t, fmt.Sprintf(`{%s, "robot_radius": %v, "cruise_speed": %v, `, hall, radius, speed)+
				`"obstacles": [{"polygon": [[5, 2], [7, 2], [7, 6], [5, 6]]}], `+
				`"robots": [{"position": [2.4, 3.8], "target": [10.2, 2.1]}, {"position": [3.9, 2.6], "target": [7.7, 5.9]}]}`))
		}
	}
}

func TestMoversAreSeenTogetherAndGoneRound(t *testing.T) {
	t.Parallel()
	const parked = `"robots": [{"position": [1, 2], "target": [1, 2]}]`
	pincers := caseOf(t, `{"robot_radius": 0.3, `+hall+`, `+parked+`, "obstacles": [
		{"center": [6.84, 2.54], "radius": 0.77, "velocity": [-0.68, -0.17]},
		{"center": [6.32, 0.71], "radius": 0.88, "velocity": [-0.68, 0.17]}]}`)
	if o, err := Run(t.Context(), pincers.Settings, api.ControllerLp, 400); err != nil || o.Summary.Collisions > 0 {
		t.Errorf("between two movers: %+v, %v", o.Summary, err)
	}
	twoDoors := lanes("...@... ....... ...@... ...@... .......", 0, 1, 6, 1)
	twoDoors.Obstacles = []api.Obstacle{{Center: []float64{3.5, 1.5}, Radius: new(0.5), Velocity: []float64{0.001, 0}}}
	settles(t, strict("a mover that creeps through the nearer door", twoDoors, 600))
}

// In these runs a robot with others close behind it comes up to a cart's lane at speed.
func TestRobotsStopShortOfALane(t *testing.T) {
	t.Parallel()
	for _, seed := range []int{1230, 1252, 1368} {
		settles(t, Carts().Case(seed))
	}
}

func TestRobotsCrossAStreamOfMovers(t *testing.T) {
	t.Parallel()
	s := caseOf(t, `{"robot_radius": 0.3, `+hall+`, "robots": [
		{"position": [1, 3], "target": [11, 3]}, {"position": [11, 5], "target": [1, 5]}]}`).Settings
	for k := range 30 {
		s.Obstacles = append(s.Obstacles, api.Obstacle{Center: []float64{6, 8 - 5*float64(k)}, Radius: new(0.4), Velocity: []float64{0, 1}})
	}
	settles(t, strict("a disc every 5 s", s, 600))
}

func TestAMoverThatPassesThroughBetweenStepsCollides(t *testing.T) {
	t.Parallel()
	for offset, hits := range map[float64]int{0: 1, 0.45: 0} {
		c := caseOf(t, fmt.Sprintf(`{"robot_radius": 0.3, %s, "robots": [{"position": [5, 4], "target": [5, 4]}], `+
			`"obstacles": [{"center": [6.5, %v], "radius": 0.1, "velocity": [-60, 0]}]}`, hall, 4+offset))
		o, err := Run(t.Context(), c.Settings, api.ControllerLp, 5)
		if s := o.Summary; err != nil || s.Collisions != hits || hits > 0 && math.Abs(s.MinGap+0.4) > 0.02 {
			t.Errorf("%v m off centre: %+v, %v", offset, s, err)
		}
	}
}

func TestSlowProgressIsNotGivenUp(t *testing.T) {
	t.Parallel()
	lane := "..." + strings.Repeat("@", 150) + "..."
	settles(t, strict("a long lane", lanes(lane+" "+strings.Repeat(".", 156)+" "+lane, 1, 1, 154, 1, 154, 1, 1, 1), 6000))
	settles(t, caseOf(t, `{"robot_radius": 0.3, "plant": {"kind": "differential"},
		"arena": {"polygon": [[0, 0], [200, 0], [200, 30], [0, 30]]},
		"obstacles": [{"polygon": [[3, 0], [3.2, 0], [3.2, 28], [3, 28]]}],
		"robots": [{"position": [1, 1], "target": [1, 1], "target_velocity": [1, 0]}]}`))
}

func TestAHopelessFleetIsGivenUp(t *testing.T) {
	t.Parallel()
	corridors := lanes("....... @@@@@@@ .......", 0, 0, 6, 0, 6, 0, 0, 0, 0, 2, 6, 2)
	run, described, err := strict("no room to pass", corridors, 100_000).Try(t.Context(), false)
	s := run.Summary
	if err != nil || !s.GaveUp || s.Steps > 3000 || len(s.Stuck) == 0 || slices.Contains(s.Stuck, 2) ||
		!slices.Equal(described.Stuck, s.Stuck) {
		t.Errorf("%+v, %v", s, err)
	}
}

func TestTheCountOfCoresChangesNothing(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var states [][]float64
	for _, cores := range []int{1, 3} {
		runtime.GOMAXPROCS(cores)
		o, err := Run(t.Context(), Crowd(800, true), api.ControllerLp, 40)
		if err != nil {
			t.Fatal(err)
		}
		states = append(states, o.Session.Draft().Describe().State)
	}
	if !slices.Equal(states[0], states[1]) {
		t.Error("the states differ")
	}
}
