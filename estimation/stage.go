package estimation

import (
	"math"

	"github.com/koopmand/koopmand/internal/tile"
)

// stage is a run of panels of [U Θ̂], and the scratch for their update by an octet of samples.
// Each makes the regressors for itself, which is quicker than fetching them from another core.
type stage struct {
	panels     [][]tile.Octet
	weights    []float64 // D, for the panels' columns
	runs       []run     // the terms that the panels have rows for
	variables  []tile.Octet
	regressors []tile.Octet
	products   []tile.Octet
	gains      []tile.Octet
	steps      []tile.Step
}

func newStage(basis *Basis, panels [][]tile.Octet, weights []float64) *stage {
	columns, height := 8*len(panels), len(panels[len(panels)-1])
	g := &stage{
		panels:     panels,
		weights:    make([]float64, columns+tile.Lag),
		runs:       basis.runs,
		variables:  make([]tile.Octet, len(basis.names)),
		regressors: make([]tile.Octet, padded(basis.kept)),
		products:   make([]tile.Octet, columns+tile.Lag),
		gains:      make([]tile.Octet, height),
		steps:      make([]tile.Step, columns+tile.Lag),
	}
	copy(g.weights[:columns], weights)
	for g.runs[len(g.runs)-1].at >= height {
		g.runs = g.runs[:len(g.runs)-1]
	}
	return g
}

// safeVariable is a size of variable at which no term passes MaxValue.
const safeVariable = 1e16

// begin takes an octet through the first of U's columns.
func (g *stage) begin(s *samples, o *octet, rho float64) error {
	g.project(s, o.first)
	for k := range g.variables {
		for _, x := range &g.variables[k] {
			if !(math.Abs(x) <= safeVariable) {
				return ErrOverflow
			}
		}
	}
	sums := tile.Sums{Variance: filled(rho)}
	clear(g.gains)
	g.absorb(&sums)
	o.sums = sums
	copy(o.gains, g.gains)
	return nil
}

// finish takes it through the rest of them and through Θ̂, and stores its errors.
func (g *stage) finish(s *samples, o *octet, rho float64) error {
	clear(g.gains[copy(g.gains, o.gains):])
	sums := o.sums
	g.project(s, o.first)
	theta := 8*len(g.panels) - padded(s.width) // its first column
	for i := range 8 {
		_, _, output := s.results(o.first + i)
		for j, y := range output {
			g.products[theta+j][i] -= y
		}
	}
	g.absorb(&sums)
	for i := range 8 {
		prior, posterior, output := s.results(o.first + i)
		for j, y := range output {
			step := &g.steps[theta+j+i]
			prior[j] = step.F[i]
			posterior[j] = step.P[i] * rho
			if !(math.Abs(y) <= MaxValue && math.Abs(step.F[i]) <= maxError) {
				return ErrOverflow
			}
		}
	}
	return nil
}

// project finds the products of the columns with the regressors of eight samples.
func (g *stage) project(s *samples, first int) {
	for i := range 8 {
		for k, x := range s.point(first + i) {
			g.variables[k][i] = x
		}
	}
	g.makeRegressors()
	for p, panel := range g.panels {
		tile.Project(g.products[8*p:], panel, g.regressors)
	}
}

// absorb updates the columns, given those products.
func (g *stage) absorb(sums *tile.Sums) {
	tile.Plan(g.steps, sums, g.products, g.weights)
	for p, panel := range g.panels {
		tile.Apply(panel, g.gains, g.steps[8*p:])
	}
	for j := range 8 * len(g.panels) {
		g.weights[j] = g.steps[j+tile.Lag].D[7]
	}
}

// makeRegressors is [Basis.eval] for eight points.
func (g *stage) makeRegressors() {
	one := filled(1)
	factor := func(k int) *tile.Octet {
		if k < 0 {
			return &one
		}
		return &g.variables[k]
	}
	for i := range g.runs {
		r := &g.runs[i]
		if r.from < 0 {
			g.regressors[r.at] = one
			continue
		}
		tile.Multiply(g.regressors[r.at:], r.scale, factor(r.i), factor(r.j), g.variables[r.from:r.to])
	}
}

func filled(x float64) tile.Octet { return tile.Octet{x, x, x, x, x, x, x, x} }
