package mpc

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/koopmand/koopmand/control"
	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/internal/series"
	"github.com/koopmand/koopmand/internal/system"
)

// planner is the workspace of one problem.
type planner struct {
	Problem
	system  *system.System
	stepper *system.Stepper
	n       int // states of the plant
	m       int
	order   int
	angle   []bool

	low   []float64 // of the samples' states and inputs, or nil
	high  []float64
	spans []float64
	scale float64 // the cost of missing by a span, for one step

	qp       *control.Horizon
	affine   bool // the model is
	feedback *feedback
	trial    *path
	gap      []float64
}

// path is a plan with the whole z. States begins with the start.
type path struct {
	inputs series.Rows
	states series.Rows
	cost   float64 // infinite unless the states are the model's forecast
	done   bool    // a further round would not improve it
}

// Shares of the cost's scale.
const (
	breachWeight = 1e6  // of a state that is a span beyond its bounds
	damping      = 1e-9 // of moving an input across its range in one round; it makes the program strictly convex
)

func newPlanner(s *system.System, problem Problem) *planner {
	plant := s.Settings()
	p := &planner{Problem: problem, system: s, stepper: s.NewStepper(), n: len(plant.States), m: len(plant.Inputs)}
	p.order = p.stepper.Order
	p.affine = s.Affine()
	p.angle = make([]bool, p.n)
	for _, i := range plant.Angles {
		p.angle[i] = true
	}
	p.measure()
	p.complete()
	p.trial = p.newPath()
	p.gap = make([]float64, p.order)
	p.feedback = newFeedback(p)

	// The program's states are differences from the path, which spares the digits of an offset. Its costs are halves.
	p.qp = takeProgram(p.order, p.m, p.Horizon)
	p.qp.LastInput = p.LastInput
	copy(p.qp.Lower, p.Inputs.Lower)
	copy(p.qp.Upper, p.Inputs.Upper)
	copy(p.qp.RateLower, p.Rates.Lower)
	copy(p.qp.RateUpper, p.Rates.Upper)
	copy(p.qp.RateWeights, p.RateWeights)
	for i := range p.States.Lower {
		p.qp.BreachWeights[i] = breachWeight * p.scale / square(p.spans[i])
	}
	return p
}

func (p *planner) newPath() *path {
	t := &path{inputs: series.MakeRows(p.Horizon, p.m), states: series.MakeRows(p.Horizon+1, p.order), cost: math.Inf(1)}
	copy(t.states.Values, p.Start)
	return t
}

// miss returns a state's error after a step. An angle's goes the short way round.
func (p *planner) miss(step, i int, value float64) float64 {
	if p.Reference == nil {
		return 0
	}
	if p.angle[i] {
		return plane.Wrap(value - p.target(step)[i])
	}
	return value - p.target(step)[i]
}

// breach returns how far a state is beyond its bounds.
func (p *planner) breach(i int, value float64) float64 {
	if p.States.Lower == nil {
		return 0
	}
	return max(p.States.Lower[i]-value, value-p.States.Upper[i], 0)
}

// before returns the input before a step's, or nil.
func (p *planner) before(t *path, step int) []float64 {
	if step == 0 {
		return p.LastInput
	}
	return t.inputs.At(step - 1)
}

func (p *planner) advance(next, z, u []float64) {
	p.stepper.Step(next, z, u)
	for i, d := range p.Disturbance {
		next[i] += d
	}
}

// run makes a path the model's forecast, and finds its cost. choose gives each input, which is then brought within its bounds.
func (p *planner) run(t *path, choose func(u []float64, step int, z []float64)) {
	t.cost = math.Inf(1)
	t.done = false
	cost := 0.0
	for k := range p.Horizon {
		z, u, next, last := t.states.At(k), t.inputs.At(k), t.states.At(k+1), p.before(t, k)
		choose(u, k, z)
		for l := range u {
			if last != nil && p.Rates.Lower != nil {
				u[l] = min(max(u[l], last[l]+p.Rates.Lower[l]), last[l]+p.Rates.Upper[l])
			}
			u[l] = min(max(u[l], p.Inputs.Lower[l]), p.Inputs.Upper[l])
			cost += p.InputWeights[l] * square(u[l])
			if last != nil {
				cost += p.RateWeights[l] * square(u[l]-last[l])
			}
		}
		p.advance(next, z, u)
		for i, x := range next[:p.n] {
			if !(math.Abs(x) <= estimation.MaxValue && math.Abs(x-p.Start[i]) <= runaway*(p.spans[i]+math.Abs(p.miss(k, i, p.Start[i])))) {
				return
			}
			cost += p.StateWeights[i]*square(p.miss(k, i, x)) + p.qp.BreachWeights[i]*square(p.breach(i, x))
		}
		if p.Utility != nil {
			cost -= floats.Dot(p.Utility, p.stepper.Outputs)
		}
	}
	if !math.IsNaN(cost) && !math.IsInf(cost, 0) {
		t.cost = cost
	}
}

// runaway is how many spans from its start a forecast must go to have diverged.
const runaway = 1e6

// pose sets up the quadratic program along a path, whose states need not follow from each other.
func (p *planner) pose(t *path) {
	for k := range p.qp.Stages {
		stage := &p.qp.Stages[k]
		u, next := t.inputs.At(k), t.states.At(k+1)
		p.advance(stage.Offset, t.states.At(k), u)
		if k == 0 || !p.affine || p.Utility != nil {
			p.stepper.Slopes(stage.A, stage.B)
		} else {
			copy(stage.A, p.qp.Stages[0].A)
			copy(stage.B, p.qp.Stages[0].B)
		}
		for i := range stage.Offset {
			stage.Offset[i] -= next[i] + floats.Dot(stage.B[i*p.m:][:p.m], u)
		}
		clear(stage.StateSlopes)
		for i, w := range p.StateWeights {
			stage.StateWeights[i] = w
			stage.StateSlopes[i] = w * p.miss(k, i, next[i])
		}
		for i := range p.States.Lower {
			stage.StateLower[i] = p.States.Lower[i] - next[i]
			stage.StateUpper[i] = p.States.Upper[i] - next[i]
		}
		for l, w := range p.InputWeights {
			hold := damping * p.scale / square(p.reach(l))
			stage.InputWeights[l] = w + hold
			stage.InputSlopes[l] = -hold * u[l]
		}
		copy(stage.Input, u)
		if p.Utility != nil {
			p.poseUtility(k)
		}
	}
}

// poseUtility adds the slopes of the utility that the last step predicted.
func (p *planner) poseUtility(step int) {
	byInput := make([]float64, p.m)
	clear(p.gap)
	p.stepper.Pull(p.gap, byInput, p.Utility)
	floats.AddScaled(p.qp.Stages[step].InputSlopes, -0.5, byInput)
	if step > 0 {
		floats.AddScaled(p.qp.Stages[step-1].StateSlopes, -0.5, p.gap)
	}
}

// improve takes a path through one round. The status is that of the quadratic program.
func (p *planner) improve(ctx context.Context, t *path) control.Status {
	t.done = true
	p.pose(t)
	if status := p.qp.Solve(ctx); status != control.Optimal {
		return status
	}
	p.feedback.design(p.qp)
	for share := 1.0; share > 1e-3; share /= 3 {
		p.run(p.trial, func(u []float64, k int, z []float64) { p.follow(u, k, z, t, share) })
		gain := t.cost - p.trial.cost
		// Below this, the cost no longer shows the progress.
		small := 1e-9*math.Abs(p.trial.cost) + 1e-14*p.scale
		if gain > 0 || share == 1 && gain > -small {
			*t, *p.trial = *p.trial, *t
			t.done = gain <= 1e3*small || p.affine && share == 1 && !p.turns(t, p.trial)
			break
		}
	}
	return control.Optimal
}

// turns reports whether a second round could differ for an affine model: the first began far from its answer.
func (p *planner) turns(now, before *path) bool {
	return math.IsInf(before.cost, 1) || before.cost-now.cost > 1e3*math.Abs(now.cost) || p.Utility != nil
}

// follow chooses the input that keeps a forecast near a share of the way from a path to the program's solution.
func (p *planner) follow(u []float64, step int, z []float64, from *path, share float64) {
	for l, old := range from.inputs.At(step) {
		u[l] = (1-share)*old + share*p.qp.Stages[step].Input[l]
	}
	if step == 0 {
		return
	}
	floats.SubTo(p.gap, z, from.states.At(step))
	floats.AddScaled(p.gap, -share, p.qp.Stages[step-1].State)
	for l := range u {
		u[l] -= floats.Dot(p.feedback.gains.At(step*p.m+l), p.gap)
	}
}
