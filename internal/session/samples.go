package session

import (
	"cmp"
	"context"
	"fmt"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/fault"
)

// transition is one observed step.
type transition struct{ state, input, next []float64 }

// Learn teaches the model the user's own samples.
func (s *Session) Learn(ctx context.Context, request api.Samples) (api.SamplesResult, error) {
	f := s.fleet
	transitions, place, err := transitionsOf(request, 4*f.robots, 2*f.robots)
	if err != nil {
		return api.SamplesResult{}, err
	}
	return atomically(s, func() (api.SamplesResult, error) {
		f.aim(s.targets)
		samples := feed{session: s, place: place}
		for _, t := range transitions {
			err := samples.add(ctx, func(points, outputs []float64) {
				f.lift(&f.now, t.state)
				f.point(points, &f.now, t.input)
				f.utility.Eval(outputs, t.next, f.targets)
			})
			if err != nil {
				return api.SamplesResult{}, err
			}
		}
		err := samples.flush(ctx)
		return api.SamplesResult{
			Accepted: len(transitions), Updates: s.updates, EpsilonNorm: samples.epsilonNorm, EpsilonANorm: samples.epsilonANorm,
		}, err
	})
}

func transitionsOf(r api.Samples, states, inputs int) (all []transition, place func(int) string, err error) {
	if r.Episodes == nil {
		if len(r.States) == 0 || len(r.Inputs) != len(r.States) || len(r.NextStates) != len(r.States) {
			return nil, nil, fault.Field("states", "expected one or more rows, and as many in inputs and next_states, got %d, %d and %d",
				len(r.States), len(r.Inputs), len(r.NextStates))
		}
		for k := range r.States {
			all = append(all, transition{r.States[k], r.Inputs[k], r.NextStates[k]})
		}
		return all, func(i int) string { return fmt.Sprintf("states[%d]", i) }, cmp.Or(
			checkMatrix("states", r.States, states, estimation.MaxValue),
			checkMatrix("inputs", r.Inputs, inputs, estimation.MaxValue),
			checkMatrix("next_states", r.NextStates, states, estimation.MaxValue),
		)
	}
	if r.States != nil || r.Inputs != nil || r.NextStates != nil || len(r.Episodes) == 0 {
		return nil, nil, fault.Field("episodes", "expected one or more episodes and no other field")
	}
	for i, e := range r.Episodes {
		field := fmt.Sprintf("episodes[%d].", i)
		err := cmp.Or(checkMatrix(field+"states", e.States, states, estimation.MaxValue), checkMatrix(field+"inputs", e.Inputs, inputs, estimation.MaxValue))
		if err != nil {
			return nil, nil, err
		}
		if spare := len(e.States) - len(e.Inputs); len(e.States) < 2 || spare < 0 || spare > 1 {
			return nil, nil, fault.Field(field+"inputs", "expected two or more states and as many inputs or one fewer, got %d and %d", len(e.States), len(e.Inputs))
		}
		for k := range len(e.States) - 1 {
			all = append(all, transition{e.States[k], e.Inputs[k], e.States[k+1]})
		}
	}
	return all, func(i int) string { return fmt.Sprintf("episodes, sample %d", i) }, nil
}
