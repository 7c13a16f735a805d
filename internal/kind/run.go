package kind

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/fleet"
	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/sim"
)

// Identify excites the fleet and learns from it.
func (f *Fleet) Identify(ctx context.Context, r api.IdentifyRequest) (result api.IdentifyResult, err error) {
	signal := fleet.Signal(or(r.Signal, api.Signal(f.fleet.DefaultSignal())))
	steps := or(r.Steps, f.fleet.DefaultSteps(signal))
	err = cmp.Or(
		check.Choice("signal", signal, fleet.Exploration, fleet.Published, fleet.Sines, fleet.Noise),
		check.Range("steps", steps, 1, check.MaxSteps),
	)
	if err != nil {
		return result, err
	}
	work := f.fleet.IdentifyCost(signal, steps).Plus(normsCost(steps))
	late, err := gate.ClaimAnswer(ctx, work, gate.Answer(2, steps).Or("identify in pieces"))
	if err != nil {
		return result, err
	}
	norms, err := f.fleet.Identify(ctx, signal, steps)
	return api.IdentifyResult{
		Signal:       api.Signal(signal),
		Steps:        steps,
		Updates:      f.learner.Updates(),
		EpsilonNorm:  norms.Prior,
		EpsilonANorm: norms.Posterior,
	}, late(err)
}

// normsCost is that of gathering ‖ε‖ and ‖ε_a‖ of so many samples.
func normsCost(samples int) gate.Cost { return gate.Cost{Bytes: 24}.Times(samples) }

// checkInput returns an input within the bounds. The default is the one nearest 0.
func (f *Fleet) checkInput(input []float64) ([]float64, error) {
	c := f.fleet.Settings.Chassis
	lower, upper := [2]float64{c.Lower.X, c.Lower.Y}, [2]float64{c.Upper.X, c.Upper.Y}
	if input == nil {
		return slices.Repeat([]float64{min(max(0, lower[0]), upper[0])}, f.inputs), nil
	}
	if len(input) != f.inputs {
		pair := "ax and ay"
		if c.Differential {
			pair = "a speed and a turn rate"
		}
		return nil, fault.Field("input", "expected %d numbers, %s for each of %d robots, got %d", f.inputs, pair, f.robots, len(input))
	}
	for l, u := range input {
		if !(u >= lower[l%2] && u <= upper[l%2]) {
			return nil, check.Range(fmt.Sprintf("input[%d]", l), u, lower[l%2], upper[l%2])
		}
	}
	return input, nil
}

// Step applies one input of the user's choice.
func (f *Fleet) Step(ctx context.Context, r api.StepRequest) (result api.StepResult, err error) {
	input, err := f.checkInput(r.Input)
	if err != nil {
		return result, err
	}
	learn := or(r.Learn, true)
	if err := gate.Claim(ctx, f.fleet.StepCost(1, learn).Plus(gate.Answer(f.robots, 22))); err != nil {
		return result, err
	}
	m, components, err := f.fleet.Apply(ctx, input, learn)
	return api.StepResult{
		Step:       m.Step,
		State:      m.State,
		Headings:   m.Headings,
		Components: components,
		Utility:    m.Utility,
		MinGap:     m.Gap,
		Epsilon:    slices.Clone(f.learner.Prior),
		EpsilonA:   slices.Clone(f.learner.Posterior),
	}, err
}

const maxNonlinearRobots = 100

func (f *Fleet) plan(r api.RunRequest, trajectory bool) (fleet.Plan, error) {
	p := fleet.Plan{
		Controller:   fleet.Controller(or(r.Controller, api.ControllerLp)),
		Learn:        or(r.Learn, true),
		UntilSettled: or(r.UntilSettled, false),
	}
	fit := check.MaxSteps
	if trajectory {
		fit = check.MaxAnswer / f.stepWidth()
	}
	p.Steps = or(r.Steps, min(f.DefaultRunSteps(p.UntilSettled), fit))
	err := cmp.Or(check.Range("steps", p.Steps, 1, check.MaxSteps), check.Choice("controller", p.Controller, fleet.LP, fleet.Nonlinear))
	switch {
	case err != nil:
		return p, err
	case p.Steps > fit:
		return p, fault.Field("steps", "expected at most %d for %d robots, so that the answer stays within %d numbers, got %d; "+
			"run in pieces, or set trajectory to false", fit, f.robots, check.MaxAnswer, p.Steps)
	case p.Controller == fleet.LP:
		return p, f.learner.Ready()
	case f.fleet.Settings.Chassis.Differential:
		return p, fault.Field("controller", `expected "lp" for differential robots, which one step cannot turn, got %q`, p.Controller)
	case f.robots > maxNonlinearRobots:
		return p, fault.Field("controller", `expected "lp" for more than %d robots, since the other's time grows with their square, got %q`,
			maxNonlinearRobots, p.Controller)
	}
	return p, nil
}

// Run closes the loop.
func (f *Fleet) Run(ctx context.Context, r api.RunRequest) (result api.RunResult, err error) {
	trajectory := or(r.Trajectory, true)
	plan, err := f.plan(r, trajectory)
	if err != nil {
		return result, err
	}
	cost := f.fleet.StepCost(plan.Steps, plan.Learn)
	if plan.Controller == fleet.Nonlinear {
		cost = cost.Plus(f.fleet.LiftCost(200 * f.robots).Times(plan.Steps))
	}
	kept := 0 // the steps that are sure to be in the answer
	if trajectory && !plan.UntilSettled {
		kept = plan.Steps
	}
	if _, err := gate.ClaimAnswer(ctx, cost, f.trajectoryCost(kept)); err != nil {
		return result, err
	}
	watch := func(fleet.Moment) error { return nil }
	if trajectory {
		watch = f.gather(ctx, &result, min(plan.Steps, 100))
	}
	s, err := f.fleet.Run(ctx, plan, watch)
	if err == nil {
		err = gate.Claim(ctx, f.trajectoryCost(len(result.Inputs)))
	}
	result.Summary = api.RunSummary{
		Steps:       s.Steps,
		MinGap:      s.MinGap,
		MeanUtility: s.MeanUtility,
		Collisions:  s.Collisions,
		Braked:      s.Braked,
		GaveUp:      s.GaveUp,
		Stuck:       f.fleet.Stuck(&f.fleet.Settings),
		CalmSteps:   f.fleet.Calm,
		Settled:     f.fleet.Settled(),
		Lost:        f.fleet.Bodies.Lost(&f.fleet.Settings.Chassis),
	}
	result.Summary.MaxDistance, _ = sim.Miss(f.fleet.Now().State, f.fleet.Now().Targets)
	if f.fleet.Settled() {
		result.Summary.SettleStep = new(max(s.Steps-f.fleet.Calm+1, 0))
	}
	return result, err
}

// DefaultRunSteps is the most steps of a run that names none.
func (f *Fleet) DefaultRunSteps(untilSettled bool) int {
	switch {
	case untilSettled:
		return 10_000
	case f.fleet.Settings.Published:
		return 30
	}
	return 1000
}

// stepWidth is how many numbers a step adds to a run's answer.
func (f *Fleet) stepWidth() int { return 6*f.robots + len(f.fleet.Now().Headings) + 3 }

// trajectoryCost is that of encoding so many steps of a run.
func (f *Fleet) trajectoryCost(steps int) gate.Cost {
	return gate.Answer(steps, f.stepWidth()).Or("run in pieces, or set trajectory to false")
}

// gather returns the function that adds each step to a run's answer. It claims room for a stretch of them at a time.
func (f *Fleet) gather(ctx context.Context, result *api.RunResult, stretch int) func(fleet.Moment) error {
	start := f.fleet.Now()
	result.States = [][]float64{start.State}
	if len(start.Headings) > 0 {
		result.Headings = [][]float64{start.Headings}
	}
	// Copies, since the history's own rows would keep all its earlier arrays in memory.
	var spare []float64
	keep := func(row []float64) []float64 {
		kept := spare[:len(row):len(row)]
		spare = spare[copy(kept, row):]
		return kept
	}
	return func(m fleet.Moment) error {
		if len(spare) == 0 {
			room := gate.Cost{Bytes: float64(220 + 56*f.robots)}.Times(stretch)
			if _, err := gate.ClaimAnswer(ctx, room, f.trajectoryCost(len(result.Inputs))); err != nil {
				return err
			}
			spare = make([]float64, stretch*(len(m.State)+len(m.Input)+len(m.Headings)))
		}
		result.States = append(result.States, keep(m.State))
		result.Inputs = append(result.Inputs, keep(m.Input))
		if len(m.Headings) > 0 {
			result.Headings = append(result.Headings, keep(m.Headings))
		}
		result.Utility = append(result.Utility, m.Utility)
		result.EpsilonNorm = append(result.EpsilonNorm, m.Epsilon)
		result.EpsilonANorm = append(result.EpsilonANorm, m.EpsilonA)
		return nil
	}
}
