package kind

import (
	"cmp"
	"context"
	"slices"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/fleet"
	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/logs"
	"github.com/koopmand/koopmand/internal/settings"
	"github.com/koopmand/koopmand/sim"
)

// Fleet is a session of robots.
type Fleet struct {
	shared
	fleet *fleet.Fleet
}

func newFleet(ctx context.Context, s settings.Settings, options learning.Options) (Kind, error) {
	robots, err := fleet.New(ctx, s.Fleet, s.Model, options)
	if err != nil {
		return nil, err
	}
	f := &Fleet{share(s, robots.Learner, robots), robots}
	f.robots = robots.Robots()
	f.layout.FixedStep = s.Fleet.World.Dt
	return f, nil
}

// Scenarios returns the built-in scenarios.
func Scenarios() (list []api.Scenario) {
	for _, s := range sim.Scenarios() {
		list = append(list, describeScenario(s))
	}
	for _, room := range fleet.Rooms() {
		s := describeScenario(room.Scenario)
		s.Arena, s.Obstacles = settings.DescribeRoom(room)
		s.RobotRadius = new(fleet.RoomRadius)
		list = append(list, s)
	}
	return list
}

func describeScenario(s sim.Scenario) api.Scenario {
	return api.Scenario{Name: s.Name, Description: s.Description, Robots: settings.Robots(fleet.AtRest(s), nil, false)}
}

// Fleet implements [Calls].
func (f *Fleet) Fleet(string) (*Fleet, error) { return f, nil }

// checkStart checks the state that a call may give, in the place of the present one.
func (f *Fleet) checkStart(state, headings []float64, pastStates, pastInputs [][]float64) error {
	err := check.Absent("without a state", check.Given{"headings": state == nil && headings != nil})
	if state != nil {
		err = cmp.Or(check.Vector("state", state, f.states, check.MaxCoordinate), f.checkHeadings(headings))
	}
	return cmp.Or(err, check.Rows("past_states", pastStates, 0, f.states), check.Rows("past_inputs", pastInputs, 0, f.inputs))
}

func (f *Fleet) checkHeadings(headings []float64) error {
	if f.fleet.Settings.Chassis.Differential {
		return check.Vector("headings", headings, f.robots, check.MaxCoordinate)
	}
	return check.Absent(`unless plant.kind is "differential"`, check.Given{"headings": headings != nil})
}

// Learn implements [Calls].
func (f *Fleet) Learn(ctx context.Context, source logs.Source, norms bool) (api.SamplesResult, error) {
	log, err := f.read(ctx, source)
	if err != nil {
		return api.SamplesResult{}, err
	}
	result, err := f.study(ctx, log, norms)
	if f.fleet.Strays(log.Recordings) {
		result.Warnings = append(result.Warnings,
			"the robots in these samples do not accelerate as their inputs say, and Θ̂ has now learned that. "+
				"Steps and ticks would learn it again, as the drive, and so count it twice. To steer these robots, identify a new session "+
				"and replay the log through /tick with applied, or set control.adaptive to false")
	}
	return result, err
}

// Validate implements [Calls]. Without data, it tests on signals.
func (f *Fleet) Validate(ctx context.Context, r api.ValidateRequest, source logs.Source) (api.Validation, error) {
	data, err := f.signalTests(ctx, r)
	if !source.Empty() {
		data, err = f.ownTests(ctx, r, source)
	}
	if err = cmp.Or(f.learner.Ready(), err); err != nil {
		return api.Validation{}, err
	}
	return f.validate(ctx, r, data, or(r.Relift, false))
}

func (f *Fleet) signalTests(ctx context.Context, r api.ValidateRequest) (tests, error) {
	signal := fleet.Signal(or(r.Signal, api.SignalSines))
	steps, trials := or(r.Steps, 100), or(r.Trials, 5)
	if signal == fleet.Exploration {
		steps, trials = or(r.Steps, 1), or(r.Trials, 500)
	}
	data := tests{
		recordings: f.fleet.Trials(ctx, signal, steps, trials, or(r.Seed, f.learner.Settings.Seed)),
		samples:    steps * trials,
		longest:    steps,
		bytes:      steps * (100 + 64*f.robots), // one trial is in memory at a time
	}
	return data, cmp.Or(
		check.Choice("signal", signal, fleet.Sines, fleet.Noise, fleet.Exploration),
		check.Answer("steps", steps, 6*f.robots),
		check.Range("trials", trials, 1, check.MaxSteps/max(steps, 1)),
	)
}

// Predict implements [Calls].
func (f *Fleet) Predict(ctx context.Context, r api.PredictRequest) (api.Prediction, error) {
	inputs, err := f.future(ctx, r, 0, f.checkStart(r.State, r.Headings, r.PastStates, r.PastInputs))
	if err == nil {
		err = gate.Claim(ctx, f.fleet.SupposeCost(r.State).Plus(gate.Cost{Bytes: 16 * float64(f.robots)}.Times(inputs.Count)))
	}
	if err != nil {
		return api.Prediction{}, err
	}
	relift := or(r.Relift, false)
	run := f.fleet.Follow(ctx, r.State, r.Headings, inputs)
	rows, diverged, err := f.learner.Model.Forecast(ctx, f.fleet.Episode(run, relift))
	result := f.prediction(rows, diverged, relift)
	result.States = run.States.Slice(0, len(result.Predicted)+1).Lists()
	return result, err
}

// Control implements [Calls].
func (f *Fleet) Control(ctx context.Context, r api.ControlRequest) (api.ControlResult, error) {
	if err := check.Absent("for a fleet", asksForPlan(r)); err != nil {
		return api.ControlResult{}, err
	}
	extra, errExtra := f.extraRows(ctx, r.Constraints)
	errState := f.checkStart(r.State, r.Headings, r.PastStates, r.PastInputs)
	weights := f.fleet.Weights
	var errWeights error
	if r.Weights != nil {
		weights, errWeights = fleet.SpreadWeights("weights", r.Weights, f.robots)
	}
	errBounds := check.Absent("for a fleet, whose bounds are a setting", check.Given{"input_bounds": r.InputBounds != nil})
	if err := cmp.Or(errExtra, errState, errWeights, errBounds); err != nil {
		return api.ControlResult{}, err
	}
	return controlResult(f.fleet.Decide(ctx, r.State, r.Headings, weights, extra))
}

// Linear implements [Calls].
func (f *Fleet) Linear(ctx context.Context, robot int) (api.LinearModel, error) {
	return f.linear(ctx, robot, f.fleet.LinearRows)
}

// Reset places the robots anew and keeps the model.
func (f *Fleet) Reset(ctx context.Context, r api.ResetRequest) error {
	if err := gate.Claim(ctx, f.fleet.StepCost(2, false)); err != nil {
		return err
	}
	if r.Scenario == nil && r.Robots == nil {
		return f.fleet.Place(ctx, f.fleet.Placement)
	}
	p, err := settings.Placement(r.Scenario, r.Robots)
	if err = cmp.Or(err, settings.CheckRadii(f.fleet.Settings, r.Robots)); err == nil {
		p, err = f.fleet.Choose(ctx, p)
	}
	if err != nil {
		return err
	}
	faults, err := settings.AmendEach(f.fleet.Settings, f.fleet.Bodies.Simulator.Settings, r.Robots)
	if err = cmp.Or(err, settings.CheckHeadings(f.fleet.Settings, p)); err != nil {
		return err
	}
	err = f.fleet.Place(ctx, p)
	f.fleet.Damage(faults)
	return err
}

// SetTargets moves the targets, and leaves the robots as they are.
func (f *Fleet) SetTargets(ctx context.Context, r api.TargetsRequest) error {
	err := check.Rows("targets", r.Targets, f.robots, 2)
	if r.Velocities != nil {
		err = cmp.Or(err, check.Rows("velocities", r.Velocities, f.robots, 2), check.Matrix("velocities", r.Velocities, 2, 1e6))
	}
	if err != nil {
		return err
	}
	return f.fleet.Retarget(ctx, slices.Concat(r.Targets...), settings.Drifts(slices.Concat(r.Velocities...)))
}
