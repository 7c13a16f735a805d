package control_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/koopmand/koopmand/control"
	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/sim"
)

// furnished returns a floor with a concave obstacle, a thin wall, a spike and discs, in a round or a concave arena.
func furnished(rng *rand.Rand) *floor.Floor {
	plan := floor.Plan{Round: 6}
	if rng.IntN(2) == 0 {
		plan.Polygon = []plane.Vec{{X: -6, Y: -6}, {X: 6, Y: -6}, {X: 2, Y: 0}, {X: 6, Y: 6}, {X: -6, Y: 5}}
	}
	for _, shape := range [][]plane.Vec{
		{{}, {X: 2}, {X: 2, Y: 2}, {X: 1.7, Y: 2}, {X: 1.7, Y: 0.3}, {X: 0.3, Y: 0.3}, {X: 0.3, Y: 2}, {Y: 2}},
		{{}, {X: 4}, {X: 4, Y: 0.001}, {Y: 0.001}},
		{{}, {X: 2}, {X: 2, Y: 0.1}},
	} {
		turn, shift := plane.Polar(1, 7*rng.Float64()), plane.Polar(4*rng.Float64(), 7*rng.Float64())
		for k := range shape {
			shape[k] = shape[k].Turn(turn).Add(shift)
		}
		plan.Obstacles = append(plan.Obstacles, floor.Obstacle{Polygon: shape}, floor.Obstacle{Centre: shift.Left(), Radius: rng.Float64()})
	}
	f, _ := plan.Build()
	return f
}

// roomOf returns the smallest gap of the last robot, from the floor and the others. It tries every wall.
func roomOf(f *floor.Floor, radii, xy []float64) float64 {
	last := len(radii) - 1
	at := plane.At(xy, last)
	room := f.Round - at.Norm()
	for _, w := range f.Walls {
		room = min(room, plane.Project(at, w.A, w.B).Sub(at).Norm()-w.Radius)
	}
	for j := range last {
		room = min(room, plane.At(xy, j).Sub(at).Norm()-radii[j])
	}
	if f.Solid(at) {
		room = 0
	}
	return room - radii[last]
}

func TestNoObjectiveCausesACollisionWithAnObstacle(t *testing.T) {
	closest := math.Inf(1)
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 1))
		f := furnished(rng)
		dt := []float64{0.01, 0.05, 0.2, 1}[rng.IntN(4)]
		w := sim.World{Dt: dt, ArenaRadius: 6, RobotRadius: 0.3, MinInput: -4, MaxInput: 1 + 4*rng.Float64()}
		var radii, state []float64
		for n := 1 + rng.IntN(30); len(radii) < n; {
			radius, at := 0.03+0.5*rng.Float64(), plane.Polar(6*rng.Float64(), 7*rng.Float64())
			room := roomOf(f, append(radii, radius), append(state, at.X, at.Y))
			if room < 0 {
				continue
			}
			if seed%2 == 0 && room < 0.3 { // it starts touching
				radius += room
			}
			radii = append(radii, radius)
			state = append(state, at.X, at.Y)
		}
		n := len(radii)
		state = slices.Concat(state, make([]float64, 2*n))
		safe, _ := control.NewSafe(w, n)
		safe.Furnish(f, radii, w.Scales().Time*float64(1+rng.IntN(3)), 0.1)
		objective := objectives[rng.IntN(len(objectives))]
		c, u := make([]float64, 2*n), make([]float64, 2*n)
		for k := range 200 {
			objective(c, state[:2*n], k, rng)
			status := safe.Solve(u, state, c, nil)
			before := slices.Clone(state)
			w.Step(state, state, u)
			for i := range n {
				room := roomOf(f, radii[:i+1], state)
				jumped := f.Clearance(plane.At(before, i), plane.At(state, i), 0, 1) < radii[i]-1e-10
				if !(room >= -1e-10) || jumped || status != control.Optimal {
					t.Fatalf("seed %d, step %d, robot %d: gap %g, status %s", seed, k, i, room, status)
				}
				if seed%2 == 1 {
					closest = min(closest, f.FixedGap(plane.At(state, i), radii[i], 1).Width)
				}
			}
		}
	}
	if closest > 0.002 {
		t.Errorf("robots that started apart never came within %g m of a wall: the rows were not tried", closest)
	}
}
