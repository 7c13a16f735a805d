package control_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/koopmand/koopmand/control"
	"github.com/koopmand/koopmand/sim"
)

func ExampleSafe() {
	// Two robots at rest touch, and c asks them to ram each other and go north.
	safe, _ := control.NewSafe(sim.DefaultWorld(), 2)
	u := make([]float64, 4)
	status := safe.Solve(u, []float64{-2, 0, 2, 0, 0, 0, 0, 0}, []float64{1, 1, -1, 1}, nil)
	fmt.Println(status, math.Abs(u[0]), u[1], math.Abs(u[2]), u[3])
	// Output: optimal 0 3 0 3
}

// touching packs robots so that each touches its neighbours, and the outer ones the wall.
func touching(w *sim.World, rng *rand.Rand) []float64 {
	w.ArenaRadius = 3 * w.RobotRadius
	xy, turn := []float64{0, 0}, rng.Float64()
	for i := range 1 + rng.IntN(6) {
		sin, cos := math.Sincos(turn + float64(i)*math.Pi/3)
		xy = append(xy, 2*w.RobotRadius*cos, 2*w.RobotRadius*sin)
	}
	return xy[2*rng.IntN(2):]
}

// objectives store in c some wrong idea of what is good.
var objectives = []func(c, xy []float64, k int, rng *rand.Rand){
	func(c, xy []float64, _ int, _ *rand.Rand) { copy(c, xy) }, // into the wall
	func(c, xy []float64, _ int, _ *rand.Rand) { // into the next robot
		for l := range c {
			c[l] = xy[(l+2)%len(c)] - xy[l]
		}
	},
	func(c, xy []float64, _ int, _ *rand.Rand) { // along the wall
		for l := 0; l < len(c); l += 2 {
			c[l], c[l+1] = xy[l]-xy[l+1], xy[l]+xy[l+1]
		}
	},
	func(c, _ []float64, k int, rng *rand.Rand) { // anywhere, at any scale
		for l := range c {
			if k%25 == 0 {
				c[l] = rng.NormFloat64() * math.Pow(10, float64(rng.IntN(21)-10)) * float64(rng.IntN(4))
			}
		}
	},
}

// smallestGap is independent of the grid that the controller uses.
func smallestGap(w sim.World, xy []float64) float64 {
	gap := math.Inf(1)
	for i := 0; i < len(xy); i += 2 {
		gap = min(gap, w.ArenaRadius-w.RobotRadius-math.Hypot(xy[i], xy[i+1]))
		for j := 0; j < i; j += 2 {
			gap = min(gap, math.Hypot(xy[i]-xy[j], xy[i+1]-xy[j+1])-2*w.RobotRadius)
		}
	}
	return gap
}

func TestNoObjectiveCausesACollision(t *testing.T) {
	closest := math.Inf(1)
	for seed := range uint64(400) {
		rng := rand.New(rand.NewPCG(seed, 0))
		w := sim.World{
			Dt: []float64{0.01, 0.05, 0.2, 1}[rng.IntN(4)], RobotRadius: []float64{0.1, 0.5, 2}[rng.IntN(3)],
			MinInput: -0.5 - 5*rng.Float64(), MaxInput: 0.5 + 5*rng.Float64(),
		}
		var starts []float64
		if seed%2 == 0 {
			starts = touching(&w, rng)
		} else {
			n := 1 + rng.IntN(32)
			w.ArenaRadius = w.RobotRadius * (1.2 + 3*math.Sqrt(float64(n-1)))
			scenario, err := sim.Random(w, n, rng)
			if err != nil {
				t.Fatal(err)
			}
			starts = scenario.Starts
		}
		n := len(starts) / 2
		safe, _ := control.NewSafe(w, n)
		state, c, u := append(slices.Clone(starts), make([]float64, 2*n)...), make([]float64, 2*n), make([]float64, 2*n)
		objective, bounded := objectives[rng.IntN(len(objectives))], rng.IntN(2) == 0
		var step []float64
		if bounded {
			step = make([]float64, 2*n)
		}
		for k := range 300 {
			if objective(c, state[:2*n], k, rng); bounded {
				safe.StepBound(step, c, 2)
			}
			status := safe.Solve(u, state, c, step)
			w.Step(state, state, u)
			gap := smallestGap(w, state[:2*n])
			if !(gap >= -1e-10) || status != control.Optimal || slices.Min(u) < w.MinInput || slices.Max(u) > w.MaxInput {
				t.Fatalf("seed %d, step %d, %+v: gap %g, status %s, input %v", seed, k, w, gap, status, u)
			}
			if seed%2 == 1 {
				closest = min(closest, gap)
			}
		}
	}
	if closest > 0.001 {
		t.Errorf("robots that started apart never came within %g m: the constraints were not tried", closest)
	}
}

func TestUnsafeStartsBrake(t *testing.T) {
	for name, state := range map[string][]float64{
		"head on":        {-2.5, 0, 2.5, 0, 2, 0, -2, 0},
		"at the wall":    {8.5, 0, -5, 0, 2, 0, 0, 0},
		"too fast":       {0, 0, 0, 7, 5, 0, 0, 0},
		"crossing paths": {-0.1, 0, 0, -0.1, 2, 0, 0, 2},
	} {
		safe, _ := control.NewSafe(sim.DefaultWorld(), 2)
		u := make([]float64, 4)
		if status := safe.Solve(u, state, []float64{1, 1, 1, 1}, nil); status != control.Braked || u[0] != -4 || u[1] != 0 {
			t.Errorf("%s: status %s, input %v", name, status, u)
		}
	}
}
