package estimation

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// project moves Θ̂ back into its intervals, and reports whether it had left them.
func (e *Estimator) project() (moved bool) {
	var p *projection
	for j := range e.m {
		if e.inside(j) {
			continue
		}
		if p == nil {
			p = &projection{factor: &e.factor, columns: map[int][]float64{}}
		}
		wanted := make([]float64, e.n)
		for i := range wanted {
			wanted[i] = e.theta[e.shape.Index(i, j)]
		}
		p.lower, p.upper = mat.Col(p.lower, j, e.settings.Lower), mat.Col(p.upper, j, e.settings.Upper)
		for i, v := range p.nearest(wanted) {
			e.theta[e.shape.Index(i, j)] = v
		}
	}
	return p != nil
}

func (e *Estimator) inside(output int) bool {
	for i := range e.n {
		if v := e.theta[e.shape.Index(i, output)]; v < e.settings.Lower.At(i, output) || v > e.settings.Upper.At(i, output) {
			return false
		}
	}
	return true
}

// projection minimizes (x − wanted)ᵀP⁻¹(x − wanted) within intervals. Plain
// clipping would be the nearest point in the wrong metric, and can move a
// least-squares estimate away from the truth.
type projection struct {
	factor       *factor
	columns      map[int][]float64 // of P, as needed
	lower, upper []float64
}

func (p *projection) column(i int) []float64 {
	if p.columns[i] == nil {
		f, column := p.factor, make([]float64, len(p.factor.d))
		for j := i; j < f.n; j++ {
			weight := f.d[j] * f.u[f.shape.Index(i, j)]
			f.column(j, func(first int, values *[4]float64) { floats.AddScaled(column[first:first+4], weight, values[:]) })
		}
		p.columns[i] = column[:f.n]
	}
	return p.columns[i]
}

// nearest is a primal active-set method. Every iterate is within the
// intervals, so stopping early on a singular P is safe.
func (p *projection) nearest(wanted []float64) []float64 {
	x := make([]float64, len(wanted))
	var held []int
	for i, v := range wanted {
		if x[i] = min(max(v, p.lower[i]), p.upper[i]); x[i] != v {
			held = append(held, i)
		}
	}
	// Without a P the metric is Euclid's, the loop does not run, and clipping is right.
	for range 4 * p.factor.n {
		goal, force, ok := p.optimumHolding(held, x, wanted)
		if !ok {
			break
		}
		if blocked := p.approach(x, goal); blocked >= 0 {
			held = append(held, blocked)
			continue
		}
		// A bound that pulls, where it should push, is let go.
		release, strongest := -1, 0.0
		for k, i := range held {
			pull := force[k]
			if x[i] == p.lower[i] {
				pull = -pull
			}
			if pull > strongest && p.lower[i] < p.upper[i] {
				release, strongest = k, pull
			}
		}
		if release < 0 {
			break
		}
		held = slices.Delete(held, release, release+1)
	}
	return x
}

// optimumHolding returns the optimum with the held entries fixed as in x, and their multipliers.
func (p *projection) optimumHolding(held []int, x, wanted []float64) (goal, force []float64, ok bool) {
	goal = slices.Clone(wanted)
	if len(held) == 0 {
		return goal, nil, true
	}
	block, shortfall := mat.NewSymDense(len(held), nil), mat.NewVecDense(len(held), nil)
	for a, i := range held {
		shortfall.SetVec(a, x[i]-wanted[i])
		for b, k := range held[:a+1] {
			block.SetSym(a, b, p.column(i)[k])
		}
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(block) || cholesky.SolveVecTo(shortfall, shortfall) != nil {
		return nil, nil, false
	}
	force = shortfall.RawVector().Data
	for a, i := range held {
		floats.AddScaled(goal, force[a], p.column(i))
	}
	for _, i := range held {
		goal[i] = x[i]
	}
	return goal, force, bounded(goal, maxError)
}

// approach moves x towards goal, and returns the entry whose bound stopped it, or −1.
func (p *projection) approach(x, goal []float64) (blocked int) {
	share, blocked := 1.0, -1
	for i, g := range goal {
		if limit := min(max(g, p.lower[i]), p.upper[i]); limit != g && (limit-x[i])/(g-x[i]) < share {
			share, blocked = (limit-x[i])/(g-x[i]), i
		}
	}
	for i, g := range goal {
		if i != blocked {
			g = x[i] + share*(g-x[i])
		}
		x[i] = min(max(g, p.lower[i]), p.upper[i])
	}
	return blocked
}
