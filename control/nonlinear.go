package control

import (
	"context"
	"math"

	"gonum.org/v1/gonum/optimize"

	"github.com/koopmand/koopmand/internal/plane"
)

// Nonlinear stores in dst an input that maximizes utility(U) for lower ≤ U ≤ upper.
// It is the problem that the LP approximates, and needs no model.
//
// It goes through the robots in turn, with gonum's Nelder–Mead from the best
// point of a coarse grid, until a round gains nothing. So the optimum is local.
func Nonlinear(ctx context.Context, dst, lower, upper []float64, utility func(input []float64) float64) {
	robots := make([]robotLP, len(dst)/2)
	for i := range robots {
		robots[i].bounds = box{plane.At(lower, i), plane.At(upper, i)}
		robots[i].bounds.clamp(plane.Vec{}).Put(dst, i)
	}
	ascend(ctx, dst, robots, utility)
}

// Nonlinear is [Nonlinear] under the safety rows. It needs no step bound.
func (s *Safe) Nonlinear(ctx context.Context, dst, state []float64, utility func(input []float64) float64) Status {
	status := s.Solve(dst, state, make([]float64, len(dst)), nil)
	ascend(ctx, dst, s.robots, utility)
	return status
}

func ascend(ctx context.Context, u []float64, robots []robotLP, utility func([]float64) float64) {
	reached := utility(u)
	for range 10 {
		before := reached
		for i := range robots {
			if !robots[i].unsafe && ctx.Err() == nil {
				reached = robots[i].improve(u, i, reached, utility)
			}
		}
		if reached-before <= 1e-9*(1+math.Abs(reached)) {
			return
		}
	}
}

// improve changes robot i's input alone, for the better, and returns the utility reached.
func (r *robotLP) improve(u []float64, i int, reached float64, utility func([]float64) float64) float64 {
	bestSoFar, size := plane.At(u, i), r.bounds.upper.Sub(r.bounds.lower)
	// The search is unconstrained: a point counts as the feasible one nearest it, less a charge for the distance.
	cost := func(x []float64) float64 {
		feasible, ok := nearest(plane.At(x, 0), r.bounds, r.rows)
		if !ok {
			feasible = bestSoFar
		}
		feasible.Put(u, i)
		value, outside := utility(u), feasible.Sub(plane.At(x, 0))
		if value > reached {
			bestSoFar, reached = feasible, value
		}
		return 0.01*outside.Dot(outside)/max(size.Dot(size), 1e-300) - value
	}
	const cells = 4
	for k := range (cells + 1) * (cells + 1) {
		cost([]float64{r.bounds.lower.X + size.X*float64(k%(cells+1))/cells, r.bounds.lower.Y + size.Y*float64(k/(cells+1))/cells})
	}
	// cost keeps the best point itself, so how the search ends does not matter.
	_, _ = optimize.Minimize(optimize.Problem{Func: cost}, []float64{bestSoFar.X, bestSoFar.Y},
		&optimize.Settings{FuncEvaluations: 200, Converger: &optimize.FunctionConverge{Absolute: 1e-11, Iterations: 30}},
		&optimize.NelderMead{SimplexSize: size.Norm() / (2 * cells)})
	bestSoFar.Put(u, i)
	return reached
}
