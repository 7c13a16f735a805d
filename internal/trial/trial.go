// Package trial runs whole experiments without a server.
package trial

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/kind"
	"github.com/koopmand/koopmand/internal/session"
)

// Outcome is what one experiment gave.
type Outcome struct {
	Session               *session.Session
	Fleet                 *kind.Fleet
	Identification        api.IdentifyResult
	Summary               api.RunSummary
	IdentifyTime, RunTime time.Duration
}

// Run identifies a model as the profile does, and then controls the fleet.
// With steps 0 it runs until the fleet settles, or as published for 30 steps.
func Run(ctx context.Context, settings api.Settings, controller api.Controller, steps int) (Outcome, error) {
	o, err := Identify(ctx, settings)
	if err != nil {
		return o, err
	}
	request := runRequest(settings, controller, steps)
	start := time.Now()
	result, err := o.Fleet.Run(ctx, request)
	o.Summary, o.RunTime = result.Summary, time.Since(start)
	return o, err
}

func runRequest(settings api.Settings, controller api.Controller, steps int) api.RunRequest {
	request := api.RunRequest{Controller: &controller, Trajectory: new(false), UntilSettled: new(steps == 0 && !published(settings))}
	if steps != 0 {
		request.Steps = &steps
	}
	return request
}

func published(s api.Settings) bool { return s.Profile != nil && *s.Profile == api.ProfilePublished }

// Identify returns a session that has its model, with the robots at their starts.
func Identify(ctx context.Context, settings api.Settings) (Outcome, error) {
	return prepare(ctx, settings, func(o *Outcome) (err error) {
		o.Identification, err = o.Fleet.Identify(ctx, api.IdentifyRequest{})
		return err
	})
}

func prepare(ctx context.Context, settings api.Settings, identify func(*Outcome) error) (o Outcome, err error) {
	scenario := settings.Scenario
	// The paper identifies in a scenario of its own, which suits its three-robot cases.
	if published(settings) && scenario != nil && slices.Contains(PublishedScenarios(), *scenario) {
		settings.Scenario = nil
	} else {
		scenario = nil
	}
	if o.Session, err = session.New(ctx, session.Identity{}, settings, session.Options{}); err != nil {
		return o, err
	}
	if o.Fleet, err = o.Session.Fleet("run"); err != nil {
		return o, err
	}
	start := time.Now()
	if err := identify(&o); err != nil {
		return o, err
	}
	o.IdentifyTime = time.Since(start)
	return o, o.Fleet.Reset(ctx, api.ResetRequest{Scenario: scenario})
}

// PublishedScenarios returns the names of the paper's control cases.
func PublishedScenarios() []string {
	return []string{"published-1", "published-2", "published-3", "published-4", "published-5", "published-6", "published-7"}
}

func rms(x []float64) float64 { return floats.Norm(x, 2) / math.Sqrt(float64(len(x))) }

// String is a summary in a few lines.
func (o Outcome) String() string {
	d, id, run := o.Session.Draft().Describe(), o.Identification, o.Summary
	verdict := fmt.Sprintf("not settled after %d steps", run.Steps)
	switch {
	case run.Settled:
		verdict = fmt.Sprintf("settled at step %d of %d", *run.SettleStep, run.Steps)
	case run.GaveUp:
		verdict += ", and given up"
	}
	robots := "robots"
	if len(d.Robots) == 1 {
		robots = "robot"
	}
	text := fmt.Sprintf(`scenario  %s: %d %s, %s profile
model     %s, %s, Θ̂ is %d×%d
identify  %d steps in %v: RMS ‖ε‖ %.3g, RMS ‖ε_a‖ %.3g
run       %s, in %v
          furthest from its target %.3g m, smallest gap %.3g m, collisions %d
`, *cmp.Or(d.Scenario, new("your own")), len(d.Robots), robots, *d.Profile,
		*d.Model.Kind, *d.Model.Scope, d.RegressorCount, d.OutputCount,
		id.Steps, o.IdentifyTime.Round(time.Millisecond), rms(id.EpsilonNorm), rms(id.EpsilonANorm),
		verdict, o.RunTime.Round(time.Millisecond), run.MaxDistance, run.MinGap, run.Collisions)
	if len(run.Stuck) > 0 {
		text += fmt.Sprintf("stuck     robots %v\n", run.Stuck)
	}
	if len(run.Lost) > 0 {
		text += fmt.Sprintf("lost      robots %v\n", run.Lost)
	}
	return text
}
