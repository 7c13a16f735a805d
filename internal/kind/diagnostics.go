package kind

import (
	"context"
	"fmt"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/gate"
)

func (s *shared) Diagnostics(ctx context.Context, robot int) (api.Diagnostics, error) {
	return s.diagnose(ctx, robot, s.learner.Variables.Inputs, func(low, high float64) bool { return low == high })
}

// With more than this share of P₀ left on its term, the samples have said little of a variable.
const doubtful = 0.1

// With more than this share, a prior that is meant to be idle shows in Θ̂.
const pulled = 1e-5

// doubted adds the diagnostics' warnings to those of a log that is long enough to stand alone.
func (s *shared) doubted(ctx context.Context, result api.SamplesResult, err error, of Calls) (api.SamplesResult, error) {
	if err != nil || result.Accepted < 2*s.learner.Basis.Len() {
		return result, err
	}
	d, err := of.Diagnostics(ctx, 0)
	result.Warnings = append(result.Warnings, d.Warnings...)
	return result, err
}

// blurred reports whether the samples leave a variable's effect open. Either all its motion is that of other terms, but for
// rounding; or its standard error rivals the output's range; or nearly all its motion is, and the rest is not well above the noise.
func blurred(e estimation.Excitation) bool {
	return e.Own < 1e-6 || e.Blur > 0.25 || e.Own < 0.01 && e.Own < 10*e.Noise
}

// diagnose says what the samples leave open. names are the last variables of a point, and idle judges their extremes.
func (s *shared) diagnose(ctx context.Context, robot int, names []string, idle func(low, high float64) bool) (api.Diagnostics, error) {
	if err := s.checkRobot(robot); err != nil {
		return api.Diagnostics{}, err
	}
	if err := gate.Claim(ctx, s.diagnosisCost(len(names))); err != nil {
		return api.Diagnostics{}, err
	}
	d := s.learner.Model.Diagnose(robot)
	result := api.Diagnostics{Samples: d.Samples, Unknowns: d.Unknowns, EnoughSamples: d.Samples >= d.Unknowns}
	warn := func(format string, args ...any) {
		result.Warnings = append(result.Warnings, fmt.Sprintf(format, args...))
	}
	unit := ""
	if d.Samples != s.learner.Updates() { // a sample of the fleet gives a shared model one for each robot
		unit = " robot steps"
	}
	if !result.EnoughSamples {
		warn("too few samples: %d%s cannot fix %d unknowns", d.Samples, unit, d.Unknowns)
	} else if every := s.learner.Settings.Estimator.ResetEvery; every > 0 && every < d.Unknowns {
		warn("too few samples between resets of P: %d%s cannot fix %d unknowns", every, unit, d.Unknowns)
	}
	first := len(d.Low) - len(names)
	var excitations []estimation.Excitation
	if s.name != api.SessionKindFleet && d.Samples > 0 { // a fleet's terms depend on each other by design
		excitations = s.learner.Model.Excitations(ctx, first)
	}
	for k, name := range names {
		i := first + k
		switch {
		case d.Samples == 0:
			result.Unexcited = append(result.Unexcited, name)
		case idle(d.Low[i], d.High[i]):
			result.Unexcited = append(result.Unexcited, name)
			warn("%s was never excited: it was always %g", fault.Quote(name), d.Low[i])
		case d.Doubt != nil && d.Doubt[i] > doubtful, excitations != nil && blurred(excitations[k]):
			result.Confounded = append(result.Confounded, name)
			warn("%s moved too little, or only in step with other terms, to tell its effect", fault.Quote(name))
		case d.Doubt != nil && d.Doubt[i] > pulled && s.learner.Settings.Estimator.Scaled && s.learner.Settings.Estimator.P0 >= 1e14:
			warn("%s differs so little from other terms that Θ̂ is not quite plain least squares; use the batch estimator",
				fault.Quote(name))
		}
	}
	return result, ctx.Err()
}

func (s *shared) diagnosisCost(variables int) gate.Cost {
	passes := 1
	if s.name != api.SessionKindFleet {
		passes += 2 + variables
	}
	return s.learner.PassCost().Times(passes).Plus(gate.Answer(variables, 16))
}

func (p *ownPlant) Diagnostics(ctx context.Context, robot int) (api.Diagnostics, error) {
	d, err := p.shared.Diagnostics(ctx, robot)
	low, high := p.system.Seen()
	for i := len(p.learner.Variables.States); i < len(low); i++ {
		d.InputRanges = append(d.InputRanges, []float64{low[i], high[i]})
	}
	return d, err
}
