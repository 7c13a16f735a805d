package kind

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"weak"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/fleet"
	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/internal/series"
	"github.com/koopmand/koopmand/internal/settings"
)

// journey is the course of a fleet.
type journey struct {
	fleet.State
	settings            *fleet.Settings
	identificationSteps int
	floorBytes          int
}

// Course implements [Keeper].
func (f *Fleet) Course() Course {
	return &journey{f.fleet.State, &f.fleet.Settings, f.fleet.DefaultSteps(f.fleet.DefaultSignal()), f.fleet.FloorBytes()}
}

// Rewind implements [Keeper].
func (f *Fleet) Rewind(earlier Course) { f.fleet.State = earlier.(*journey).State }

func describeRobots(s *fleet.Settings, state *fleet.State, p fleet.Placement) ([]api.Robot, *api.PlantSettings) {
	robots := settings.Robots(p, s.Radii, s.Chassis.Differential)
	return robots, settings.DescribePlant(*s, state.Bodies.Simulator.Settings, robots)
}

func (j *journey) Describe(d *api.Session) {
	present := j.State.Placement
	present.Targets = present.TargetsAt(j.Step, j.settings.World.Dt)
	d.Robots, d.Plant = describeRobots(j.settings, &j.State, present)
	d.Scenario = nil
	if j.Scenario != "" {
		d.Scenario = &j.Scenario
	}
	d.Step = j.Step
	d.State = j.Now().State
	d.Headings = j.Now().Headings
	d.Settled = new(j.Settled())
	d.Stuck, d.Lost = j.Troubled()
	d.IdentificationSteps = &j.identificationSteps
}

func (j *journey) Troubled() (stuck, lost []int) {
	return j.Stuck(j.settings), j.Bodies.Lost(&j.settings.Chassis)
}

func (j *journey) Numbers() int {
	return 20*j.Robots() + 16*len(j.Bodies.Simulator.Each) + j.settings.Floor.Numbers()
}

func (j *journey) Bytes() int {
	return fleet.RobotBytes*j.Robots() + j.Trajectory.Bytes() + j.Bodies.Bytes() + j.Bodies.Courses.Bytes() + j.floorBytes
}

func (j *journey) Gauges() Gauges {
	now := j.Now()
	return Gauges{
		Fleet:      true,
		Step:       j.Step,
		Settled:    j.Settled(),
		Utility:    now.Utility,
		MinGap:     now.Gap,
		Collisions: j.Collisions,
		Stuck:      len(j.Stuck(j.settings)),
	}
}

func (j *journey) Drives() (g DriveGauges) {
	for i := range j.Bodies.Drives {
		r := &j.Bodies.Drives[i]
		g.Changes += r.Changes
		g.Error = max(g.Error, r.Error)
		if r.Learning(&j.settings.Chassis) {
			g.Learning++
		}
	}
	g.Lost = len(j.Bodies.Lost(&j.settings.Chassis))
	g.Adaptive = j.settings.Adaptive
	return g
}

func (j *journey) Placement() Placement { return Placement{weak.Make(&j.Targets[0])} }

func (j *journey) Frames() (first, end, width int) {
	return j.Trajectory.First(), j.Trajectory.End(), j.Trajectory.Width()
}

func (j *journey) Frame(number int) api.Frame {
	m := j.Moment(number)
	f := api.Frame{Step: m.Step, State: m.State, Headings: m.Headings, Targets: m.Targets, Utility: m.Utility, MinGap: m.Gap}
	if m.Step > 0 {
		f.Input = m.Input
		f.EpsilonNorm = &m.Epsilon
		f.EpsilonANorm = &m.EpsilonA
	}
	return f
}

func (j *journey) History(ctx context.Context, from, to int) (api.History, error) {
	return historyOf(ctx, j, &j.Trajectory, j.Step, from, to)
}

// historyOf returns the steps from to to−1 of a course whose table ends at that step.
func historyOf(ctx context.Context, c Course, t *series.Table, step, from, to int) (h api.History, err error) {
	offset := t.End() - 1 - step // from steps to frames
	from, to = t.Clip(min(from, step+1)+offset, min(to, step+1)+offset)
	if most := check.MaxAnswer / t.Width(); to-from > most {
		return h, fault.Field("to", "expected a range of at most %d steps, got %d; read it in pieces", most, to-from)
	}
	if err := gate.Claim(ctx, gate.Answer(to-from, t.Width()+2).Or("read it in pieces, with from and to")); err != nil {
		return h, err
	}
	for number := from; number < to; number++ {
		f := c.Frame(number)
		h.Steps = append(h.Steps, number-offset)
		h.States = append(h.States, f.State)
		if len(f.Headings) > 0 {
			h.Headings = append(h.Headings, f.Headings)
		}
		h.Targets = append(h.Targets, f.Targets)
		h.Utility = append(h.Utility, f.Utility)
		h.MinGap = append(h.MinGap, f.MinGap)
		if number > from {
			h.Inputs = append(h.Inputs, f.Input)
			h.EpsilonNorm = append(h.EpsilonNorm, or(f.EpsilonNorm, 0))
			h.EpsilonANorm = append(h.EpsilonANorm, or(f.EpsilonANorm, 0))
		}
	}
	return h, nil
}

// CSV has a row for each state, and the step that was taken from it.
func (j *journey) CSV(ctx context.Context, h api.History) ([]byte, error) {
	n := j.Robots()
	header := slices.Concat(
		[]string{"step", "time", "utility", "min_gap"},
		fleet.Numbered(n, "x", "y"),
		fleet.Numbered(n, "vx", "vy"),
		fleet.Numbered(n, "target_x", "target_y"),
		fleet.Numbered(len(j.Now().Headings), "heading"),
		fleet.InputNames(n, j.settings.Chassis.Differential),
		[]string{"epsilon_norm", "epsilon_a_norm"},
	)
	text := []byte(strings.Join(header, ",") + "\n")
	cells := func(values ...float64) {
		for _, value := range values {
			text = strconv.AppendFloat(append(text, ','), value, 'g', -1, 64)
		}
	}
	for k, step := range h.Steps {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		text = strconv.AppendInt(text, int64(step), 10)
		text = strconv.AppendFloat(append(text, ','), float64(step)*j.settings.World.Dt, 'g', 12, 64)
		cells(h.Utility[k], h.MinGap[k])
		cells(h.States[k]...)
		cells(h.Targets[k]...)
		if h.Headings != nil {
			cells(h.Headings[k]...)
		}
		if k < len(h.Inputs) {
			cells(h.Inputs[k]...)
			cells(h.EpsilonNorm[k], h.EpsilonANorm[k])
		} else {
			text = append(text, strings.Repeat(",", 2*n+2)...)
		}
		text = append(text, '\n')
	}
	return text, nil
}
