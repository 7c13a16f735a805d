package estimation

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/koopmand/koopmand/internal/tile"
)

// This file says how well the samples fix Θ̂. Its covariance for an output is σ²·P/ρ, with σ² from the residuals.

// Why there may be no standard errors.
var (
	errNoCovariance = errors.New("they need the batch estimator, or RLS without resets, bounds or directional forgetting")
	errUntallied    = errors.New("this model was taught by a release that kept no residuals; teach a new session")
	errNoFreedom    = errors.New("they need more samples than unknowns")
)

// tally adds a sample's errors to the least value of the cost, 2ρ·J₃.
func (e *Estimator) tally(prior, posterior []float64) {
	for j, epsilon := range prior {
		e.misfit[j] += epsilon * posterior[j]
	}
}

// deviations returns each output's σ. With the prior's share of the cost left in, it also covers the prior's pull.
func (e *Estimator) deviations(withPrior bool) ([]float64, error) {
	s := &e.settings
	switch {
	case s.Method != RLS && s.Method != Batch, e.resets > 0, s.Lower != nil, s.Directional:
		return nil, errNoCovariance
	case e.untallied:
		return nil, errUntallied
	}
	withPrior = withPrior || s.Forgetting < 1 // it has faded
	freedom := e.weight() - float64(e.n)
	for _, left := range e.priorLeft(e.n) {
		freedom += min(left, 1) // a term that the samples leave open has used up none of them
	}
	if freedom < 0.5 {
		return nil, errNoFreedom
	}
	sigma := make([]float64, e.m)
	for j, squares := range e.misfit {
		for term := 0; term < e.n && s.Method == RLS && !withPrior; term++ {
			moved := e.theta[e.shape.Index(term, j)]
			if s.Theta0 != nil {
				moved -= s.Theta0.At(term, j)
			}
			moved *= e.unit(term)
			squares -= s.Rho / s.P0 * moved * moved
		}
		sigma[j] = math.Sqrt(max(squares, 0) / freedom)
	}
	return sigma, nil
}

// weight returns how many samples are remembered.
func (e *Estimator) weight() float64 {
	if lambda := e.settings.Forgetting; e.settings.Method == RLS && lambda < 1 {
		return (1 - math.Pow(lambda, float64(e.updates))) / (1 - lambda)
	}
	return float64(e.updates)
}

// priorLeft returns, for the first so many terms of RLS, P's diagonal as a share of P₀'s.
func (e *Estimator) priorLeft(terms int) []float64 {
	if e.settings.Method != RLS {
		return nil
	}
	left := make([]float64, len(e.lane.gain))
	e.factor.diagonal(left[:4*tile.Count(terms)])
	e.toUnits(left)
	floats.Scale(1/e.settings.P0, left)
	return left[:terms]
}

// reach returns the function that gives the standard error of Θ̂ᵀζ, for σ = 1 and the ζ in e.lane.
func (e *Estimator) reach() func() float64 {
	l := &e.lane
	if e.settings.Method == RLS {
		return func() float64 { return min(math.Sqrt(e.factor.spread(l)/e.settings.Rho), maxError) }
	}
	// That is |R⁻ᵀζ|. Where R is singular, a pivot the size of rounding gives a huge error, as it should.
	width := e.n + e.m
	pivots, column := make([]float64, e.n), make([]float64, e.n)
	for j := range pivots {
		for i := range j + 1 {
			column[i] = e.root[i*width+j]
		}
		pivots[j] = math.Copysign(max(math.Abs(column[j]), 1e-15*floats.Norm(column[:j+1], 2), leastSize), column[j])
	}
	return func() float64 {
		x := l.gain[:e.n]
		copy(x, l.regressor)
		for i := range x {
			x[i] = min(max(x[i]/pivots[i], -maxError), maxError)
			floats.AddScaled(x[i+1:], -x[i], e.root[i*width:][i+1:e.n])
		}
		return min(floats.Norm(x, 2), maxError)
	}
}

// StandardErrors returns the standard error of each entry of a unit's Θ̂, or says why there are none.
// They are those of least squares, and so assume that the residuals are independent of each other and of the regressors.
func (m *Model) StandardErrors(ctx context.Context, unit int) (*mat.Dense, error) {
	e := m.estimator(unit)
	sigma, err := e.deviations(false)
	if err != nil {
		return nil, err
	}
	type share struct {
		term  int
		value float64
	}
	shares := make([][]share, e.n)
	m.unshift(func(shifted, plain int, value float64) { shares[plain] = append(shares[plain], share{shifted, value}) })
	kept, reach := mat.NewDense(e.n, e.m, nil), e.reach()
	for term := range shares {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		clear(e.lane.regressor)
		for _, s := range shares[term] {
			e.lane.regressor[s.term] += s.value
		}
		floats.ScaleTo(kept.RawRowView(term), reach(), sigma)
	}
	return m.basis.expand(kept), nil
}

// SlopeError returns the function that gives the standard error of the slope of weightsᵀŷ along a direction from a point,
// for a model of one unit, until it learns again. That errs on the large side, and is 0 where there are no standard errors.
func (m *Model) SlopeError(point, weights []float64) func(direction []float64) float64 {
	e := m.estimators[0]
	sigma, err := e.deviations(true)
	if err != nil {
		return func([]float64) float64 { return 0 }
	}
	noise := 0.0
	for j, w := range weights {
		noise += math.Abs(w) * sigma[j]
	}
	along, reach := make([]float64, len(m.basis.names)), e.reach()
	return func(direction []float64) float64 {
		m.enterDirection(along, direction)
		clear(e.lane.regressor)
		m.basis.derivatives(m.variablesOf(point), func(term, variable int, slope float64) {
			e.lane.regressor[term] += slope * along[variable]
		})
		return noise * reach()
	}
}

// Deviations returns the standard deviation of each output's residuals, for a model of one unit. It is nil
// where there are no standard errors.
func (m *Model) Deviations() []float64 {
	sigma, _ := m.estimators[0].deviations(true)
	return sigma
}

// Leverage returns ζᵀPζ/ρ at a point, for a model of one unit: the variance of its prediction, as a share of the noise's.
// Over the samples learned, its mean is the count of terms over that of samples. It is 0 for methods without a P.
func (m *Model) Leverage(point []float64) float64 {
	e := m.estimators[0]
	if e.settings.Method != RLS && e.settings.Method != Batch {
		return 0
	}
	m.regressor(e.lane.regressor, point)
	reach := e.reach()()
	return reach * reach
}
