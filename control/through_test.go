package control

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/koopmand/koopmand/internal/drive"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/sim"
)

// gaps returns that of each robot from the wall and from each other one. With tau it is between their segments.
func gaps(w sim.World, state []float64, tau float64) (all []float64) {
	n := len(state) / 4
	stop := func(i int) plane.Vec { return plane.At(state, i).Add(plane.At(state, n+i).Scale(tau)) }
	for i := range n {
		all = append(all, w.ArenaRadius-w.RobotRadius-max(plane.At(state, i).Norm(), stop(i).Norm()))
		for j := range i {
			a, b := plane.Closest(plane.At(state, i), stop(i), plane.At(state, j), stop(j))
			all = append(all, a.Sub(b).Norm()-2*w.RobotRadius)
		}
	}
	return all
}

// The manual's promise: in an optimal step, no gap falls further into the margin than twice what the error moves a stopping point.
func TestAnErrorOfTheDriveEatsOnlySoMuchOfTheMargin(t *testing.T) {
	const n, margin = 6, 0.2
	optimal, tried := 0, 0
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 0))
		w := sim.World{Dt: 0.05, ArenaRadius: 3, RobotRadius: 0.5, MinInput: -3, MaxInput: 3}
		delta := []float64{0, 0.05, 0.3}[seed%3]
		scenario, _ := sim.Random(w, n, rng)
		state := slices.Concat(scenario.Starts, make([]float64, 2*n))
		safe, _ := NewSafe(w, n)
		beliefs := make([]drive.Belief, n)
		for i := range beliefs {
			gain, wind := 0.5+rng.Float64(), plane.Polar(0.5*rng.Float64(), 7*rng.Float64())
			way := plane.Polar(gain, 7*rng.Float64())
			b := drive.IdealBelief(w)
			b.Ideal = false
			b.Body = plane.Affine{Offset: wind, X: way, Y: way.Left()}
			b.Steering = b.Body
			b.Braking = (3*gain - wind.Norm()) / math.Sqrt2
			b.Target = plane.Vec{X: 100}
			beliefs[i] = b
		}
		c, u, a := make([]float64, 2*n), make([]float64, 2*n), make([]float64, 2*n)
		for range 200 {
			for i := range beliefs {
				b := &beliefs[i]
				b.Position, b.Velocity = plane.At(state, i), plane.At(state, n+i)
				b.Origin, b.Steered = b.Position, b.Velocity
				plane.At(state, (i+1)%n).Sub(b.Position.Scale(float64(seed%2))).Put(c, i) // into a neighbour, or the wall
			}
			safe.Through(beliefs, margin, 0)
			status := safe.Solve(u, state, c, nil)
			for i := range beliefs {
				push, _ := plane.At(c, i).Unit()
				beliefs[i].Body.At(plane.At(u, i)).Add(push.Scale(delta)).Put(a, i)
			}
			before := gaps(w, state, safe.tau)
			w.Step(state, state, a)
			for k, gap := range gaps(w, state, safe.tau) {
				if status == Optimal && gap < min(before[k], margin)-2*safe.shift*delta-1e-9 || slices.Max(u) > 3 || slices.Min(u) < -3 {
					t.Fatalf("seed %d: a gap went from %g to %g under %v", seed, before[k], gap, u)
				}
				if gap < margin+1e-3 {
					tried++
				}
			}
			if status == Optimal {
				optimal++
			}
		}
	}
	if optimal < 60*200*9/10 || tried < 60*200 {
		t.Errorf("only %d steps were optimal, and %d gaps at the margin", optimal, tried)
	}
}

func TestOverlappingRobotsWorkThemselvesFree(t *testing.T) {
	w := sim.World{Dt: 0.05, ArenaRadius: 8, RobotRadius: 0.5, MinInput: -4, MaxInput: 3}
	starts := [][]float64{
		{0, 0, 1 - 1e-6, 0},
		{7.5 + 1e-6, 0},
		{20, 5},
		{1, 1, 1, 1},
		{7.5, 0, 6.6, 0, 5.7, 0}, // a queue against the wall
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for range 40 {
		heap := make([]float64, 2*(2+rng.IntN(4)))
		for i := range len(heap) / 2 {
			plane.Polar(1.2*rng.Float64(), 7*rng.Float64()).Add(plane.Vec{X: 6.5}).Put(heap, i)
		}
		starts = append(starts, heap)
	}
	for _, start := range starts {
		n := len(start) / 2
		state := slices.Concat(start, make([]float64, 2*n))
		safe, _ := NewSafe(w, n)
		u, none := make([]float64, 2*n), make([]float64, 2*n)
		var status Status
		for range 600 {
			before := gaps(w, state, 0)
			status = safe.Solve(u, state, none, none)
			w.Step(state, state, u)
			for k, gap := range gaps(w, state, 0) {
				if gap < min(before[k], 0)-sim.Touch {
					t.Fatalf("from %v: an overlap went from %g to %g", start, before[k], gap)
				}
			}
		}
		if least := slices.Min(gaps(w, state, 0)); status != Optimal || least < -2*sim.Touch {
			t.Errorf("from %v: %s, with a gap of %g", start, status, least)
		}
	}
}
