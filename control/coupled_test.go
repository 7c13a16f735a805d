package control_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/koopmand/koopmand/control"
	"github.com/koopmand/koopmand/sim"
)

func violation(r control.Rows, u []float64) (worst float64) {
	for k, row := range r.G {
		worst = max(worst, (floats.Dot(row, u)-r.H[k])/max(floats.Norm(row, 2), 1e-300))
	}
	return worst
}

// everyVertex returns the optimum over [−4, 3]ⁿ by trying each choice of n tight rows.
func everyVertex(c []float64, r control.Rows) float64 {
	n, objective := len(c), math.Inf(-1)
	all := control.Rows{G: slices.Clone(r.G), H: slices.Clone(r.H)}
	for l := range n {
		up, down := make([]float64, n), make([]float64, n)
		up[l], down[l] = 1, -1
		all.G, all.H = append(all.G, up, down), append(all.H, 3, 4)
	}
	for _, tight := range combin.Combinations(len(all.G), n) {
		a, b := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil)
		for i, k := range tight {
			a.SetRow(i, all.G[k])
			b.SetVec(i, all.H[k])
		}
		var x mat.VecDense
		if x.SolveVec(a, b) == nil && violation(all, x.RawVector().Data) < 1e-10 {
			objective = max(objective, floats.Dot(c, x.RawVector().Data))
		}
	}
	return objective
}

// awkwardRows pass through one point, and repeat, oppose and vanish.
func awkwardRows(n, count int, slacks []float64, rng *rand.Rand) (c []float64, r control.Rows) {
	draw := func(spread int) []float64 {
		x := make([]float64, n)
		for l := range x {
			x[l] = float64(rng.IntN(2*spread+1) - spread)
		}
		return x
	}
	through := draw(3)
	for k := range count {
		row := draw(1 + rng.IntN(2))
		if k > 0 && rng.IntN(3) == 0 {
			floats.ScaleTo(row, []float64{1, -1, 2, 0}[rng.IntN(4)], r.G[rng.IntN(k)])
		}
		r.G, r.H = append(r.G, row), append(r.H, floats.Dot(row, through)+slacks[rng.IntN(len(slacks))])
	}
	return draw(2), r
}

func solveBox(ctx context.Context, c []float64, r control.Rows) ([]float64, control.Status) {
	u := make([]float64, len(c))
	return u, r.Box(ctx, u, c, slices.Repeat([]float64{-4}, len(c)), slices.Repeat([]float64{3}, len(c)))
}

func TestRowsMatchBruteForce(t *testing.T) {
	rng, seen := rand.New(rand.NewPCG(1, 1)), map[control.Status]int{}
	for range 1500 {
		c, rows := awkwardRows(1+rng.IntN(4), 1+rng.IntN(7), []float64{0, 0, 0, 1, 0.3, -1}, rng)
		want := everyVertex(c, rows)
		for k, row := range rows.G { // a row's scale must not matter
			scale := math.Pow(2, float64(rng.IntN(41)-20))
			floats.Scale(scale, row)
			rows.H[k] *= scale
		}
		u, status := solveBox(t.Context(), c, rows)
		seen[status]++
		if math.IsInf(want, -1) && status == control.Infeasible {
			continue
		}
		if status != control.Optimal || math.Abs(floats.Dot(c, u)-want) > 1e-6 || violation(rows, u) > 1e-8 {
			t.Fatalf("c %v, %+v: got %s %v, want objective %v", c, rows, status, u, want)
		}
	}
	if seen[control.Infeasible] < 100 || seen[control.Optimal] < 100 {
		t.Errorf("outcomes %v cover too little", seen)
	}
}

func TestLargeDegenerateRowsAreSolved(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for trial := range 40 {
		c, rows := awkwardRows(10+rng.IntN(20), 20+rng.IntN(150), []float64{0, 0, 0, 1}, rng)
		if u, status := solveBox(t.Context(), c, rows); status != control.Optimal || violation(rows, u) > 1e-8 {
			t.Fatalf("trial %d, which is feasible: %s", trial, status)
		}
	}
	c, rows := awkwardRows(20, 50, []float64{0}, rng)
	stopped, stop := context.WithCancel(t.Context())
	stop()
	if _, status := solveBox(stopped, c, rows); status != control.Failed {
		t.Errorf("a cancelled solve gave %s", status)
	}
}

func TestRowsRankBetweenSafetyAndTheStepBound(t *testing.T) {
	safe, _ := control.NewSafe(sim.DefaultWorld(), 2)
	touching, c, u := []float64{-2, 0, 2, 0, 0, 0, 0, 0}, []float64{1, 1, -1, 2}, make([]float64, 4)
	solve := func(row []float64, limit float64, step []float64) control.Status {
		return safe.SolveUnder(t.Context(), control.Rows{G: [][]float64{row}, H: []float64{limit}}, u, touching, c, step)
	}
	if status := solve([]float64{0, 1, 0, 1}, 1, nil); status != control.Optimal || !floats.EqualApprox(u, []float64{0, -2, 0, 3}, 1e-8) {
		t.Errorf("a shared budget: %s %v", status, u)
	}
	if status := solve([]float64{-1, 0, 0, 0}, -1, nil); status != control.Infeasible {
		t.Errorf("a row that demands a collision: %s %v", status, u)
	}
	if status := solve([]float64{0, -1, 0, 0}, -2, []float64{1, 1, 1, 1}); status != control.Optimal || u[1] < 2 {
		t.Errorf("a row beyond the step bound: %s %v", status, u)
	}
}

func TestNonlinearFindsTheConstrainedPeak(t *testing.T) {
	peak := []float64{1.234, -0.5, -7, 2}
	utility := func(u []float64) float64 { return -math.Pow(floats.Distance(u, peak, 2), 2) }
	u := make([]float64, 4)
	control.Nonlinear(t.Context(), u, slices.Repeat([]float64{-4}, 4), slices.Repeat([]float64{3}, 4), utility)
	if !floats.EqualApprox(u, []float64{1.234, -0.5, -4, 2}, 1e-4) {
		t.Errorf("within bounds: %v", u)
	}
	safe, _ := control.NewSafe(sim.DefaultWorld(), 2)
	if safe.Nonlinear(t.Context(), u, []float64{-2, 0, 2, 0, 0, 0, 0, 0}, utility); !floats.EqualApprox(u, []float64{0, -0.5, 0, 2}, 1e-4) {
		t.Errorf("for robots that touch: %v", u)
	}
}
