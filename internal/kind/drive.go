package kind

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/fleet"
	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/internal/settings"
)

// SetPlant changes the simulated robots' faults.
func (f *Fleet) SetPlant(_ context.Context, r api.PlantRequest) error {
	faults, err := settings.Amend(f.fleet.Settings, f.fleet.Bodies.Simulator.Settings, f.robots, r)
	if err == nil {
		f.fleet.Damage(faults)
	}
	return err
}

func (f *Fleet) measurement(r api.TickRequest) (m fleet.Measurement, err error) {
	m = fleet.Measurement{State: r.State, Headings: r.Headings, Applied: r.Applied, Restart: or(r.Restart, false)}
	switch {
	case (r.State == nil) == (r.Positions == nil):
		return m, fault.Field("state", "expected either state or positions, got both or neither")
	case r.State != nil:
		err = check.Vector("state", r.State, f.states, check.MaxCoordinate)
	default:
		m.State = slices.Concat(r.Positions...)
		err = cmp.Or(check.Matrix("positions", r.Positions, 2, check.MaxCoordinate), check.Rows("positions", r.Positions, f.robots, 2))
	}
	if err == nil && r.Applied != nil {
		err = check.Vector("applied", r.Applied, f.inputs, 1e6)
	}
	return m, cmp.Or(err, f.checkHeadings(r.Headings))
}

// Tick is one turn of a loop around the user's own robots.
func (f *Fleet) Tick(ctx context.Context, r api.TickRequest) (result api.TickResult, err error) {
	m, err := f.measurement(r)
	given := settings.GivenOfGoal("", goalOfTick(r))
	given["learn"] = r.Learn != nil
	if err = cmp.Or(err, check.Absent("for a fleet", given), f.learner.Ready()); err != nil {
		return result, err
	}
	if err := gate.Claim(ctx, f.fleet.StepCost(1, true).Plus(gate.Answer(f.robots, 3))); err != nil {
		return result, err
	}
	input, status, err := f.fleet.Tick(ctx, m)
	result = api.TickResult{
		Input:   input,
		Status:  api.ControlStatus(status),
		Step:    f.fleet.Step,
		Settled: f.fleet.Settled(),
		MinGap:  f.fleet.Now().Gap,
		Stuck:   f.fleet.Stuck(&f.fleet.Settings),
		Lost:    f.fleet.Bodies.Lost(&f.fleet.Settings.Chassis),
	}
	for i := range f.fleet.Bodies.Drives {
		if f.fleet.Bodies.Drives[i].Ignored {
			result.Ignored = append(result.Ignored, i)
		}
	}
	return result, err
}

// Drive returns what was learned of a robot's drive.
func (f *Fleet) Drive(robot int) (api.Drive, error) {
	if err := f.checkRobot(robot); err != nil {
		return api.Drive{}, err
	}
	c, r := &f.fleet.Settings.Chassis, &f.fleet.Bodies.Drives[robot]
	theta, delay := r.Drive(c)
	d := api.Drive{
		Robot:    robot,
		Adaptive: f.fleet.Settings.Adaptive,
		Delay:    delay,
		Error:    r.Error,
		Samples:  r.Samples,
		Changes:  r.Changes,
		Learning: r.Learning(c),
		Lost:     r.Lost(c),
	}
	for term := range theta[0] {
		d.Theta = append(d.Theta, []float64{theta[0][term], theta[1][term]})
	}
	if since := r.Samples - r.ChangedAt; r.Changes > 0 {
		d.StepsSinceChange = &since
		if since < f.fleet.Step {
			d.ChangedStep = new(f.fleet.Step - since)
		}
	}
	if c.Differential {
		describeWheels(&d, f.fleet.Settings.World.Dt)
	} else {
		describeThrust(&d)
	}
	return d, nil
}

// describeThrust names a holonomic drive's terms, and finds the nearest gain, rotation and drag.
func describeThrust(d *api.Drive) {
	t := d.Theta
	d.Regressors = []string{"ux", "uy", "vx", "vy", "1"}
	d.Outputs = []string{"ax", "ay"}
	cos, sin := (t[0][0]+t[1][1])/2, (t[0][1]-t[1][0])/2
	d.Gain = math.Hypot(cos, sin)
	d.Rotation = new(math.Atan2(sin, cos))
	d.Drag = new(0 - (t[2][0]+t[3][1])/2)
	d.Wind = t[4]
}

// describeWheels names a differential drive's terms, and finds the gain and lag of its speed.
func describeWheels(d *api.Drive, dt float64) {
	t := d.Theta
	d.Regressors = []string{"speed_command", "turn_rate_command", "speed", "turn_rate", "1"}
	d.Outputs = []string{"acceleration", "turn_acceleration"}
	share := max(-t[2][0]*dt, 1e-9) // of the way to the command, in a step
	d.Gain = t[0][0] * dt / share
	d.Lag = new(0.0)
	if share < 1 {
		d.Lag = new(-dt / math.Log1p(-share))
	}
}
