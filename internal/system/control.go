package system

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/koopmand/koopmand/control"
	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/series"
)

// Extend returns the recording with further inputs.
func Extend(r learning.Recording, inputs series.Rows) learning.Recording {
	r.Inputs.Count += inputs.Count
	r.Inputs.Values = slices.Concat(r.Inputs.Values, inputs.Values)
	return r
}

// Forecast runs the model freely under the inputs, from a recording that ends at its present state.
func (s *System) Forecast(ctx context.Context, start learning.Recording, inputs series.Rows, relift bool) ([]float64, bool, error) {
	run := Extend(start, inputs)
	run.States = series.MakeRows(start.States.Count+inputs.Count, start.States.Width)
	copy(run.States.Values, start.States.Values)
	return s.Learner.Model.Forecast(ctx, s.Episode(run, relift))
}

// Problem is to maximize the weighted sum of the next outputs.
type Problem struct {
	Start   learning.Recording // ends at the present state, and with feedthrough at its input
	Weights []float64
	Lower   []float64
	Upper   []float64
	Extra   control.Rows
}

// NoEffect is the status of a step on which no input is known to act.
const NoEffect control.Status = "no_effect"

// Decide lifts the start, takes c from the model, and solves the linear program.
func (s *System) Decide(ctx context.Context, p Problem) (d learning.Decision, err error) {
	began := time.Now()
	for _, f := range s.ofInput {
		if !s.settings.Feedthrough && f.Degree(len(s.settings.States)) > 1 {
			return d, fault.New(fault.Conflict,
				"control: expected a model that is affine in its inputs, as a linear program needs, got the observable %s",
				fault.Quote(f.Text))
		}
	}
	r := Extend(p.Start, series.MakeRows(1, len(p.Lower)))
	if err := s.CheckPoint(r.States.At(s.Delays()), r.Inputs.At(s.Delays())); err != nil {
		return d, fault.Field("state", "%v", err)
	}
	d.Input = r.Inputs.At(r.Inputs.Count - 1)
	point := make([]float64, s.width)
	s.point(point, r, s.Delays())
	known, err := s.effects(ctx, &d, point, p.Weights)
	if err != nil {
		return d, err
	}
	d.Status = p.Extra.Box(ctx, d.Input, known, p.Lower, p.Upper)
	if err := s.Learner.Solved(ctx, d.Status, began); err != nil {
		return d, err
	}
	if d.Status == control.Optimal && len(d.Warnings) == len(known) && floats.Norm(known, 1) == 0 {
		d.Status = NoEffect
	}
	s.point(point, r, s.Delays())
	return s.Learner.Expect(d, point, p.Weights)
}

const (
	// significance is how many standard errors from 0 a slope must be, to be acted on.
	significance = 3
	// slight is the share of all variables' effects within which one that cannot be told from 0 is known to be none.
	slight = 0.25
	// rounding is the share of all variables' effects below which one is taken for an error of arithmetic.
	rounding = 1e-10
)

// effects stores c in the decision, and returns it without the slopes that are known to be next to 0.
// It warns of each that cannot be told from 0.
func (s *System) effects(ctx context.Context, d *learning.Decision, point, weights []float64) (known []float64, err error) {
	model := s.Learner.Model
	slopes, direction := make([]float64, s.width), make([]float64, s.width)
	model.Slopes(slopes, point, weights)
	if !check.Finite(slopes) {
		return nil, learning.ErrDiverged
	}
	spans, total := s.spans(), 0.0
	for i, span := range spans {
		total += math.Abs(slopes[i]) * span
	}
	// Terms that nearly cancel have large effects each, so the outputs' own ranges bound the whole.
	whole := 0.0
	for j, w := range weights {
		whole += math.Abs(w) * spans[j]
	}
	whole = min(total, cmp.Or(whole, total))
	slopeError := model.SlopeError(point, weights)
	nudge := s.still()
	input := nudge.Inputs.At(nudge.Inputs.Count - 1)
	for l, name := range s.settings.Inputs {
		clear(input)
		input[l] = 1
		s.tangent(direction, point, nudge)
		slope := floats.Dot(slopes, direction)
		d.Gradient = append(d.Gradient, slope)
		doubt := slopeError(direction)
		if s.Learner.Settings.Theta0 != nil { // the user knows more than the samples do
			doubt = 0
		}
		span := spans[s.inputAt+l]
		if span > 0 {
			doubt = max(doubt, rounding*total/span)
		}
		if math.Abs(slope) <= significance*doubt && floats.Norm(weights, 1) > 0 {
			meaning := "may have either sign, so the input may be the wrong one; teach the model more"
			if 2*significance*doubt*span <= slight*whole {
				meaning = "is as good as none, so it is kept nearest 0; the plant may have dead time"
				slope = 0
			}
			d.Warnings = append(d.Warnings,
				fmt.Sprintf("the effect of %s on the next step, %.3g ± %.3g, %s", fault.Quote(name), d.Gradient[l], doubt, meaning))
		}
		known = append(known, slope)
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	if !check.Finite(d.Gradient) {
		return nil, learning.ErrDiverged
	}
	return known, nil
}

// spans returns the range that the samples have covered of each entry of a point.
func (s *System) spans() []float64 {
	spans := make([]float64, s.width)
	if seen := s.Learner.Model.Diagnose(0); seen.Samples > 0 {
		floats.SubTo(spans, seen.High, seen.Low)
	}
	for _, i := range s.settings.Invariant {
		spans[i] = 0
	}
	return spans
}
