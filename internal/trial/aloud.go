package trial

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/check"
)

// RunAloud is [Run] in pieces, after each of which it tells how far it has come. The numbers are the same.
func RunAloud(ctx context.Context, settings api.Settings, controller api.Controller, steps int, tell func(string)) (Outcome, error) {
	if err := check.Range("steps", steps, 1, check.MaxSteps); steps != 0 && err != nil {
		return Outcome{}, err
	}
	o, err := prepare(ctx, settings, func(o *Outcome) error { return o.identifyAloud(ctx, tell) })
	if err != nil {
		return o, err
	}
	request := runRequest(settings, controller, steps)
	steps = cmp.Or(steps, o.Fleet.DefaultRunSteps(*request.UntilSettled))
	start := time.Now()
	err = inPieces(steps, func(steps int) (done bool, err error) {
		request.Steps = &steps
		result, err := o.Fleet.Run(ctx, request)
		o.Summary = joined(o.Summary, result.Summary)
		tell(fmt.Sprintf("driving, step %d, with the furthest robot %.3g m from its target", o.Summary.Steps, o.Summary.MaxDistance))
		return *request.UntilSettled && (o.Summary.Settled || o.Summary.GaveUp), err
	})
	o.RunTime = time.Since(start)
	return o, err
}

func (o *Outcome) identifyAloud(ctx context.Context, tell func(string)) error {
	total := *o.Session.Draft().Describe().IdentificationSteps
	return inPieces(total, func(steps int) (done bool, err error) {
		whole := &o.Identification
		tell(fmt.Sprintf("identifying the model, step %d of %d", whole.Steps, total))
		piece, err := o.Fleet.Identify(ctx, api.IdentifyRequest{Steps: &steps})
		whole.Signal = piece.Signal
		whole.Updates = piece.Updates
		whole.Steps += piece.Steps
		whole.EpsilonNorm = append(whole.EpsilonNorm, piece.EpsilonNorm...)
		whole.EpsilonANorm = append(whole.EpsilonANorm, piece.EpsilonANorm...)
		return false, err
	})
}

// inPieces does so many steps, in pieces that grow to about half a second. Exploration needs multiples of 4.
func inPieces(steps int, do func(steps int) (done bool, err error)) error {
	for piece := 4; steps > 0; {
		start := time.Now()
		if done, err := do(min(piece, steps)); done || err != nil {
			return err
		}
		steps -= piece
		if time.Since(start) < time.Second/4 {
			piece *= 2
		}
	}
	return nil
}

// joined returns the summary of one run and the next together.
func joined(first, next api.RunSummary) api.RunSummary {
	if first.Steps == 0 {
		return next
	}
	both := next
	both.Steps += first.Steps
	both.Collisions += first.Collisions
	both.Braked += first.Braked
	both.MinGap = min(first.MinGap, next.MinGap)
	both.MeanUtility += (first.MeanUtility - next.MeanUtility) * float64(first.Steps) / float64(both.Steps)
	if both.Settled {
		both.SettleStep = new(max(both.Steps-both.CalmSteps+1, 0))
	}
	return both
}
