package control

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"
)

// program is: maximize cᵀx for rows·x ≤ limits and lower ≤ x ≤ upper.
type program struct {
	c, lower, upper []float64
	rows            [][]float64
	limits          []float64
}

// tolerance is the violation of a row, and the shortfall of the objective, that
// an answer may have once the box is [−1, 1] and each row has length 1.
const tolerance = 1e-9

// solve returns a verified optimum, or Infeasible, which is verified too, or Failed.
func (p program) solve(ctx context.Context) ([]float64, Status) {
	unit, possible := p.normalized()
	if !possible {
		return nil, Infeasible
	}
	x, ok := unit.solveUnit(ctx)
	if !ok {
		violation, found := unit.leastViolation(ctx)
		if found && violation > tolerance {
			return nil, Infeasible
		}
		// The rows barely meet: give them a sliver of room.
		floats.AddConst(min(violation, tolerance)+tolerance/10, unit.limits)
		if x, ok = unit.solveUnit(ctx); !ok {
			return nil, Failed
		}
	}
	for l := range x {
		x[l] = min(max((p.lower[l]*(1-x[l])+p.upper[l]*(1+x[l]))/2, p.lower[l]), p.upper[l])
	}
	return x, Optimal
}

// normalized maps the box to [−1, 1], scales c and the rows, and drops the rows
// that the box implies. It reports false if one row alone rules the box out.
func (p program) normalized() (unit program, possible bool) {
	n := len(p.c)
	middle, half := make([]float64, n), make([]float64, n)
	for l := range n {
		middle[l], half[l] = (p.lower[l]+p.upper[l])/2, (p.upper[l]-p.lower[l])/2
	}
	unit.c = floats.MulTo(make([]float64, n), p.c, half)
	divide(unit.c, floats.Norm(unit.c, math.Inf(1)))
	for k, original := range p.rows {
		row := floats.MulTo(make([]float64, n), original, half)
		length, limit := floats.Norm(row, 2), p.limits[k]-floats.Dot(original, middle)
		switch reach := floats.Norm(row, 1); {
		case limit < -reach-tolerance*floats.Norm(original, 2):
			return unit, false
		case limit < reach && length > 0:
			divide(row, length)
			unit.rows, unit.limits = append(unit.rows, row), append(unit.limits, max(limit, -reach)/length)
		}
	}
	return unit, true
}

func divide(x []float64, by float64) {
	for i := range x {
		if by > 0 {
			x[i] /= by
		}
	}
}

// leastViolation returns the least t ≥ 0 for which rows·x ≤ limits + t can hold in the unit box.
func (p program) leastViolation(ctx context.Context) (float64, bool) {
	n := len(p.c)
	most := 2 * math.Sqrt(float64(n)) // t = most·(1+s)/2, with s in the unit box too
	elastic := program{c: append(make([]float64, n), -1)}
	for k, row := range p.rows {
		elastic.rows = append(elastic.rows, append(slices.Clone(row), -most/2))
		elastic.limits = append(elastic.limits, p.limits[k]+most/2)
	}
	x, ok := elastic.solveUnit(ctx)
	if !ok {
		return 0, false
	}
	return most * (1 + x[n]) / 2, true
}

// solveUnit solves over the unit box, by giving gonum's simplex the dual:
//
//	minimize bᵀy for Aᵀy = c, y ≥ 0,
//
// where A holds the box's rows too. That form has full row rank and a known
// feasible basis however redundant the rows are, which avoids the parts of the
// solver that panic or misjudge feasibility. A slight tilt of c breaks the ties
// on which it could cycle.
func (p program) solveUnit(ctx context.Context) (x []float64, ok bool) {
	n := len(p.c)
	a, b := mat.NewDense(2*n+len(p.rows), n, nil), append(slices.Repeat([]float64{1}, 2*n), p.limits...)
	for l := range n {
		a.Set(l, l, 1)
		a.Set(n+l, l, -1)
	}
	for k, row := range p.rows {
		a.SetRow(2*n+k, row)
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for _, tilt := range []float64{1e-10, 1e-9, 1e-8} {
		c, basis := slices.Clone(p.c), make([]int, n)
		for l := range c {
			c[l] += math.Copysign(tilt*(0.5+rng.Float64()/2), c[l])
			if basis[l] = l; c[l] < 0 {
				basis[l] += n
			}
		}
		y := simplex(ctx, b, a.T(), c, basis)
		if x, ok = verified(a, b, c, y); ok {
			return x, true
		}
	}
	return nil, false
}

// leash stops a solver that cannot be cancelled: it reads the matrix at every pivot.
type leash struct {
	mat.Matrix
	ctx   context.Context
	reads int // that are left
}

func (l *leash) At(i, j int) float64 {
	if l.reads--; l.reads < 0 || i == 0 && l.ctx.Err() != nil {
		panic("stopped")
	}
	return l.Matrix.At(i, j)
}

// simplex returns nil if the solver fails in any way.
func simplex(ctx context.Context, cost []float64, a mat.Matrix, b []float64, basis []int) (y []float64) {
	defer func() { _ = recover() }()
	rows, columns := a.Dims()
	_, y, _ = lp.Simplex(cost, &leash{a, ctx, 20 * rows * (columns + 10)}, b, tolerance/1000, basis)
	return y
}

// verified returns the vertex of the rows that y uses, if it is feasible and y proves it optimal.
func verified(a *mat.Dense, b, c, y []float64) ([]float64, bool) {
	n := len(c)
	var tight, limits []float64
	for k, weight := range y {
		if weight != 0 {
			tight, limits = append(tight, a.RawRowView(k)...), append(limits, b[k])
		}
	}
	var x, values, pull mat.VecDense
	if len(limits) != n || x.SolveVec(mat.NewDense(n, n, tight), mat.NewVecDense(n, limits)) != nil {
		return nil, false
	}
	values.MulVec(a, &x)
	for k, limit := range b {
		if !(values.AtVec(k) <= limit+tolerance) {
			return nil, false
		}
		y[k] = max(y[k], 0)
	}
	// For any y ≥ 0 and feasible x′, cᵀx′ ≤ bᵀy + |c − Aᵀy|₁.
	pull.MulVec(a.T(), mat.NewVecDense(len(y), y))
	bound := floats.Dot(b, y) + floats.Distance(c, pull.RawVector().Data, 1)
	return x.RawVector().Data, bound-floats.Dot(c, x.RawVector().Data) <= tolerance*float64(n)*(1+floats.Sum(y))
}
