package fleet

import (
	"context"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/sim"
)

// AtRest returns the placement of a scenario.
func AtRest(s sim.Scenario) Placement {
	return Placement{Scenario: s.Name, Start: slices.Concat(s.Starts, make([]float64, len(s.Starts))), Targets: s.Targets}
}

// generated splits a name such as ring-20. The family is empty for any other name.
func generated(name string) (family string, robots int) {
	family, count, _ := strings.Cut(name, "-")
	robots, err := strconv.Atoi(count)
	if err != nil || family != "ring" && family != "random" {
		return "", 0
	}
	return family, robots
}

// ArenaFor returns the arena radius that suits a scenario.
func ArenaFor(scenario string, robotRadius float64) float64 {
	family, robots := generated(scenario)
	switch {
	case robots < 1 || robots > MaxRobots:
		return sim.DefaultWorld().ArenaRadius
	case family == "ring":
		return sim.RingArena(robots, robotRadius)
	default:
		return sim.RandomArena(robots, robotRadius)
	}
}

// count returns how many robots a placement has, or its scenario will give it.
func (p Placement) count() (int, error) {
	if p.Start != nil {
		return p.Robots(), nil
	}
	family, robots := generated(p.Scenario)
	if family == "" {
		s, err := builtIn(p.Scenario)
		return len(s.Starts) / 2, err
	}
	if robots < 1 || robots > MaxRobots {
		return 0, fault.Field("scenario", "expected 1 to %d robots, got %d", MaxRobots, robots)
	}
	return robots, nil
}

func builtIn(name string) (sim.Scenario, error) {
	all := sim.Scenarios()
	for _, room := range Rooms() {
		all = append(all, room.Scenario)
	}
	var names []string
	for _, s := range all {
		if s.Name == name {
			return s, nil
		}
		names = append(names, s.Name)
	}
	return sim.Scenario{}, fault.Field("scenario", "expected %s, ring-N or random-N, got %s", strings.Join(names, ", "), fault.Quote(name))
}

func (f *Fleet) findScenario(ctx context.Context, name string) (sim.Scenario, error) {
	robots, err := Placement{Scenario: name}.count()
	family, _ := generated(name)
	switch {
	case err != nil:
		return sim.Scenario{}, err
	case family == "":
		return builtIn(name)
	case robots != len(f.home.Radii): // which the caller refuses
		return sim.Scenario{Starts: make([]float64, 2*robots), Targets: make([]float64, 2*robots)}, nil
	case family == "ring":
		return f.ring(robots), nil
	}
	s, err := f.random(ctx, f.Settings.Margin) // so that no start or target lies in the margin
	if err != nil && f.Settings.Margin > 0 {
		s, err = f.random(ctx, 0)
	}
	if err != nil && ctx.Err() == nil {
		return s, fault.Field("scenario", "%v; use a larger arena, fewer robots or a lower robot_radius", err)
	}
	return s, ctx.Err()
}

// ring lies in the middle of the arena's bounding box.
func (f *Fleet) ring(robots int) sim.Scenario {
	world, ground := f.Settings.World, f.home.Floor
	size := ground.High.Sub(ground.Low)
	world.ArenaRadius = min(size.X, size.Y) / 2
	world.RobotRadius = slices.Max(f.home.Radii)
	s := sim.Ring(world, robots)
	for i := 0; i < robots && !ground.IsRound(); i++ {
		middle := ground.Low.Add(size.Scale(0.5))
		plane.At(s.Starts, i).Add(middle).Put(s.Starts, i)
		plane.At(s.Targets, i).Add(middle).Put(s.Targets, i)
	}
	return s
}

// random draws places uniformly, from the largest part of the floor that hangs together.
func (f *Fleet) random(ctx context.Context, margin float64) (s sim.Scenario, err error) {
	home := f.home
	rng := rand.New(&f.Random)
	radius := slices.Max(home.Radii)
	if len(home.Floor.Walls)+len(home.Floor.Movers) == 0 {
		world := f.Settings.World
		world.RobotRadius = radius + margin/2
		world.ArenaRadius -= margin / 2
		return sim.Random(world, len(home.Radii), rng)
	}
	connected := home.Mainland()
	fits := func(at plane.Vec) bool { return home.Floor.Gap(at, radius+margin, 0, 0).Width >= 0 && connected(at) }
	for _, places := range []*[]float64{&s.Starts, &s.Targets} {
		if *places = scatter(ctx, home.Floor, len(home.Radii), 2*radius+margin, fits, rng); *places == nil {
			return s, sim.ErrCrowded
		}
	}
	return s, nil
}

// scatter returns places that fit and are so far apart, or nil if it finds too few.
func scatter(ctx context.Context, f *floor.Floor, count int, apart float64, fits func(plane.Vec) bool, rng *rand.Rand) (places []float64) {
	size := f.High.Sub(f.Low)
	taken := map[[2]int][]plane.Vec{}
	for misses := 0; len(places) < 2*count; misses++ {
		if misses > 20_000 || ctx.Err() != nil {
			return nil
		}
		offset := plane.Vec{X: size.X * rng.Float64(), Y: size.Y * rng.Float64()}
		at := f.Low.Add(offset)
		column, row := int(offset.X/apart), int(offset.Y/apart)
		free := true
		for k := range 9 {
			for _, other := range taken[[2]int{column + k%3 - 1, row + k/3 - 1}] {
				free = free && other.Sub(at).Norm() >= apart
			}
		}
		if free && fits(at) {
			taken[[2]int{column, row}] = append(taken[[2]int{column, row}], at)
			places = append(places, at.X, at.Y)
			misses = 0
		}
	}
	return places
}
