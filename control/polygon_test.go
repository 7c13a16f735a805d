package control

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"github.com/koopmand/koopmand/internal/plane"
)

// bestVertex tries every crossing of two rows.
func bestVertex(c plane.Vec, rows []row) (objective float64, feasible bool) {
	objective = math.Inf(-1)
	for i, a := range rows {
		for _, b := range rows[:i] {
			det := a.normal.Cross(b.normal)
			if math.Abs(det) < 1e-9 {
				continue
			}
			u := plane.Vec{X: a.limit*b.normal.Y - b.limit*a.normal.Y, Y: a.normal.X*b.limit - b.normal.X*a.limit}.Scale(1 / det)
			if !slices.ContainsFunc(rows, func(r row) bool { return r.normal.Dot(u) > r.limit+1e-10 }) {
				objective, feasible = max(objective, c.Dot(u)), true
			}
		}
	}
	return objective, feasible
}

func TestPolygonMatchesBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	b := box{plane.Vec{X: -4, Y: -4}, plane.Vec{X: 3, Y: 3}}
	sides, empty := b.rows(), 0
	for trial := range 20000 {
		// Coarse problems have repeated, parallel and concurrent rows, and flat objectives.
		coarse := trial%2 == 0
		direction := func() plane.Vec {
			if coarse {
				return plane.Polar(1, float64(rng.IntN(8))*math.Pi/4)
			}
			return plane.Polar(1, rng.Float64()*2*math.Pi)
		}
		through, rows := plane.Vec{X: float64(rng.IntN(8) - 4), Y: float64(rng.IntN(8) - 4)}, make([]row, rng.IntN(9))
		for i := range rows {
			n := direction()
			rows[i] = row{n, n.Dot(through) + []float64{0, 0, 0, 1, 2, -1}[rng.IntN(6)]}
		}
		c := direction().Scale(float64(rng.IntN(3)))
		want, feasible := bestVertex(c, append(sides[:], rows...))
		u, ok := maximize(c, b, rows)
		broken := slices.ContainsFunc(rows, func(r row) bool { return r.normal.Dot(u) > r.limit+1e-11 })
		if ok != feasible || ok && (broken || math.Abs(c.Dot(u)-want) > 1e-7) {
			t.Fatalf("c %v, rows %v: got %v (%v), want objective %v (%v)", c, rows, u, ok, want, feasible)
		}
		if !ok {
			empty++
		}
	}
	if empty < 1000 || empty > 19000 {
		t.Errorf("%d problems of 20000 were infeasible: the test covers one outcome only", empty)
	}
}

func TestBoxMatchesSimplex(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 200 {
		n := 1 + rng.IntN(10)
		c, lower, upper, u := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
		// In standard form x = U − lower, and x + slack = upper − lower.
		cost, a, width := make([]float64, 2*n), mat.NewDense(n, 2*n, nil), make([]float64, n)
		for l := range n {
			c[l], lower[l], width[l] = float64(rng.IntN(3))*rng.NormFloat64(), 3*rng.NormFloat64(), 0.1+5*rng.Float64()
			upper[l], cost[l] = lower[l]+width[l], -c[l]
			a.Set(l, l, 1)
			a.Set(l, n+l, 1)
		}
		least, _, err := lp.Simplex(cost, a, width, 1e-12, nil)
		Box(u, c, lower, upper)
		if want := floats.Dot(c, lower) - least; err != nil || math.Abs(floats.Dot(c, u)-want) > 1e-10 {
			t.Fatalf("got %v, want %v (%v)", floats.Dot(c, u), want, err)
		}
	}
	u := make([]float64, 3)
	if Box(u, []float64{0, 0, 0}, []float64{-4, 1, -4}, []float64{3, 2, -2}); !slices.Equal(u, []float64{0, 1, -2}) {
		t.Errorf("with c = 0 got %v, want the feasible values nearest 0", u)
	}
}
