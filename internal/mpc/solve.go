package mpc

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/koopmand/koopmand/control"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/internal/series"
	"github.com/koopmand/koopmand/internal/system"
)

// Result is a plan, and what there is to doubt of it. The plan is empty where the status is no answer.
type Result struct {
	Plan
	Status    control.Status
	Objective float64 // the cost, or the utility
	Breaches  []Breach
	Unseen    []int // steps
	Warnings  []string
	Missed    float64 // the weighted squared error of the start
	Settled   bool
}

// Breach is the furthest that one state goes beyond its bounds.
type Breach struct {
	State string
	Step  int // from 1
	By    float64
}

// Solve returns the plan for a problem.
func Solve(ctx context.Context, s *system.System, problem Problem) (Result, error) {
	began := time.Now()
	p := newPlanner(s, problem)
	defer releaseProgram(p.qp)
	best, status := p.search(ctx)
	r := Result{Status: status, Missed: p.missed(0, p.Start)}
	r.Settled = p.Reference != nil && r.Missed <= square(0.01)*p.scale
	if err := s.Learner.Solved(ctx, status, began); err != nil {
		return r, err
	}
	switch status {
	case Diverged:
		r.warn("no plan has a finite forecast from here; the model may be unstable beyond its data, or leave an observable's domain")
	case control.Infeasible:
		r.warn("from the last input, rate_bounds do not reach input_bounds")
	case control.Optimal, Improving:
		p.report(&r, best)
	}
	return r, nil
}

func (r *Result) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

func (p *planner) report(r *Result, t *path) {
	if p.Horizon <= p.system.Settings().InputDelays && p.deaf(t) {
		r.Status = system.NoEffect
		r.warn("no input moves the plant within the horizon, which its dead time outlasts")
		resting := p.restingInput()
		p.run(p.trial, func(u []float64, _ int, _ []float64) { copy(u, resting) })
		if !math.IsInf(p.trial.cost, 1) {
			t = p.trial
		}
	}
	r.Inputs = t.inputs
	r.States = series.MakeRows(p.Horizon, p.n)
	r.Objective = t.cost
	worst := make([]Breach, p.n)
	for k := range p.Horizon {
		copy(r.States.At(k), t.states.At(k+1))
		if p.unseen(t, k) {
			r.Unseen = append(r.Unseen, k)
		}
		for i, x := range r.States.At(k) {
			by := p.breach(i, x)
			r.Objective -= p.qp.BreachWeights[i] * square(by)
			if by > worst[i].By {
				worst[i] = Breach{p.system.Settings().States[i], k + 1, by}
			}
		}
	}
	if p.Utility != nil {
		r.Objective = -r.Objective
	}
	for i, b := range worst {
		if b.By > 1e-4*p.spans[i] { // a soft bound always gives a little
			r.Breaches = append(r.Breaches, b)
			r.warn("the plan takes %s beyond its bounds", fault.Quote(b.State))
		}
	}
	if len(r.Unseen) > 0 {
		r.warn("the plan goes where the model has no data, at the steps listed in unseen")
	}
}

// unseen reports whether a step leaves the samples' ranges by a tenth, or is predicted less surely than it could be measured.
func (p *planner) unseen(t *path, step int) bool {
	if p.low == nil {
		return false
	}
	outside := func(i int, value float64) bool {
		room := 0.1 * (p.high[i] - p.low[i])
		return value < p.low[i]-room || value > p.high[i]+room
	}
	for i, x := range t.states.At(step + 1)[:p.n] {
		if p.angle[i] { // as near to the middle of the range as whole turns take it
			middle := (p.low[i] + p.high[i]) / 2
			x = middle + plane.Wrap(x-middle)
		}
		if (p.angle[i] || !slices.Contains(p.system.Settings().Invariant, i)) && outside(i, x) {
			return true
		}
	}
	for l, u := range t.inputs.At(step) {
		if outside(p.n+l, u) {
			return true
		}
	}
	p.stepper.Step(p.gap, t.states.At(step), t.inputs.At(step))
	return p.system.Learner.Model.Leverage(p.stepper.Point) > 1
}

// deaf reports whether the inputs do next to nothing within the horizon, against what they do later.
func (p *planner) deaf(t *path) bool {
	p.pose(t)
	for l := range p.m {
		sizes, _, _ := p.stepResponse(p.qp.Stages[0].A, p.qp.Stages[0].B, l, p.system.Delays()+2)
		if slices.Max(sizes[:min(p.Horizon, len(sizes))]) > 0.01*slices.Max(sizes) {
			return false
		}
	}
	return true
}
