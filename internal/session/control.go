package session

import (
	"context"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/control"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/sim"
)

var errDiverged = fault.Field("state", "expected a state at which the model's prediction is finite, got one where it diverges")

// slope stores in f.gradient the c of the learned model at f.now, and the step bound that suits it.
func (s *Session) slope(weights []float64) error {
	f := s.fleet
	f.point(f.points, &f.now, f.input)
	s.model.Gradient(f.gradient, f.points, weights)
	if !finite(f.gradient) {
		return errDiverged
	}
	if f.safe != nil {
		for i := range f.robots {
			size := floats.Norm(weights[sim.Components*i:][:sim.Components], math.Inf(1))
			f.safe.StepBound(f.stepBound[2*i:], f.gradient[2*i:2*i+2], size)
		}
	}
	return nil
}

// solveLP stores in f.input the solution of the linear program at f.now.
func (s *Session) solveLP(weights []float64) (api.ControlStatus, error) {
	f, start := s.fleet, time.Now()
	if err := s.slope(weights); err != nil {
		return "", err
	}
	status := api.ControlStatusOptimal
	if f.safe != nil {
		status = api.ControlStatus(f.safe.Solve(f.input, f.now.state, f.gradient, f.stepBound))
	} else {
		control.Box(f.input, f.gradient, f.lower, f.upper)
	}
	s.observer.Solved(status, time.Since(start))
	return status, nil
}

// Control solves the linear program and changes nothing.
func (s *Session) Control(_ context.Context, request api.ControlRequest) (api.ControlResult, error) {
	f, state := s.fleet, request.State
	if state == nil {
		state = s.state
	} else if err := checkVector("state", state, len(s.state), maxCoordinate); err != nil {
		return api.ControlResult{}, err
	}
	if err := s.needModel(); err != nil {
		return api.ControlResult{}, err
	}
	f.aim(s.targets)
	f.lift(&f.now, state)
	status, err := s.solveLP(f.weights)
	if err != nil {
		return api.ControlResult{}, err
	}
	f.point(f.points, &f.now, f.input)
	return s.outcome(api.ControlResult{Status: status, Input: slices.Clone(f.input), Gradient: slices.Clone(f.gradient)}, f.points, f.weights)
}

// outcome adds what the model expects of the points to a result.
func (s *Session) outcome(result api.ControlResult, points, weights []float64) (api.ControlResult, error) {
	result.Predicted = make([]float64, len(weights))
	s.model.Predict(result.Predicted, points)
	if !finite(result.Predicted) {
		return api.ControlResult{}, errDiverged
	}
	result.Objective = new(floats.Dot(weights, result.Predicted))
	return result, nil
}
