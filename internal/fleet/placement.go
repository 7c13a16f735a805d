package fleet

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/internal/nav"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/internal/plant"
	"github.com/koopmand/koopmand/internal/utility"
)

// MaxRobots is the largest fleet.
const MaxRobots = 10_000

// Placement is where robots start and go. One that has no Start yet asks for its scenario's.
type Placement struct {
	Scenario string    // empty for places of the user's own
	Start    []float64 // a state X
	Targets  []float64
	Headings []float64 // nil for all 0
	Drifts   []float64 // the targets' velocities, or nil if none moves
	Since    int       // the step at which the targets were as listed

	minds []nav.Memory // with the ways that Choose has found
}

// Robots returns how many there are.
func (p Placement) Robots() int { return len(p.Targets) / 2 }

// Same goes by the list of targets itself, which is replaced when robots or targets move, and never changed.
func (p Placement) Same(other Placement) bool { return &p.Targets[0] == &other.Targets[0] }

// TargetsAt returns where the targets are at a step.
func (p Placement) TargetsAt(step int, dt float64) []float64 {
	return drifted(nil, p.Targets, p.Drifts, float64(step-p.Since)*dt)
}

// rebased returns the placement for a new count of steps, which begins at that step of the old one.
func (p Placement) rebased(step int, dt float64) Placement {
	p.Targets = p.TargetsAt(step, dt)
	p.Since = 0
	return p
}

// drifted returns the targets after some time, in dst's memory.
func drifted(dst, targets, drifts []float64, time float64) []float64 {
	dst = append(dst[:0], targets...)
	for l, drift := range drifts {
		dst[l] = min(max(dst[l]+float64(drift*time), -check.MaxCoordinate), check.MaxCoordinate)
	}
	return dst
}

func driftOf(drifts []float64, robot int) plane.Vec {
	if drifts == nil {
		return plane.Vec{}
	}
	return plane.At(drifts, robot)
}

// aimAt has states lifted against the fleet's own floor and targets, at a step.
func (f *Fleet) aimAt(step int) {
	dt := f.Settings.World.Dt
	f.moved = drifted(f.moved, f.Targets, f.Drifts, float64(step-f.Since)*dt)
	f.drifts = f.Drifts
	f.aim(f.home, f.moved, float64(step)*dt)
}

// Choose returns a checked placement, which for a scenario it may draw at random.
func (f *Fleet) Choose(ctx context.Context, p Placement) (Placement, error) {
	n := len(f.home.Radii)
	if err := gate.Claim(ctx, neighbourCost(n, 4).Plus(f.planCost())); err != nil {
		return p, err
	}
	prefix := ""
	if p.Start == nil {
		name := p.Scenario
		found, err := f.findScenario(ctx, name)
		if err != nil {
			return p, err
		}
		p = AtRest(found)
		p.Scenario = name
		prefix = "scenario: "
	}
	if p.Robots() != n {
		return p, fault.Field(cmp.Or(strings.TrimSuffix(prefix, ": "), "robots"),
			"expected %d robots, as the session has, got %d; create a session for another fleet", n, p.Robots())
	}
	p.minds = make([]nav.Memory, n)
	err := cmp.Or(f.checkApart(prefix+"robots[%d].position", p.Start, true), f.checkApart(prefix+"robots[%d].target", p.Targets, false))
	if err != nil {
		return p, err
	}
	return p, f.checkReach(ctx, prefix+"robots[%d].target", p.Start, p.Targets, p.minds)
}

// RobotBytes is the memory of one robot's share of the workspace.
const RobotBytes = 4096

// checkApart checks that robots fit at all these places at once. field formats a place's index. Only starts must be clear of movers.
func (f *Fleet) checkApart(field string, places []float64, starts bool) error {
	home := f.home
	for i, radius := range home.Radii {
		at := plane.At(places, i)
		gap := home.Floor.FixedGap(at, radius, radius)
		if starts {
			gap = home.Floor.Gap(at, radius, 0, radius)
		}
		if gap.Collides() {
			return fault.Field(fmt.Sprintf(field, i), "%s", misplaced(home.Floor, at, radius, gap))
		}
	}
	home.gauge.Measure(places, 0, utility.FarGap)
	worst := 0
	for i, gap := range home.gauge.ToRobot {
		if gap.Width < home.gauge.ToRobot[worst].Width {
			worst = i
		}
	}
	gap := home.gauge.ToRobot[worst]
	if !gap.Collides() {
		return nil
	}
	touch := home.Radii[worst] + home.Radii[gap.Other]
	return fault.Field(fmt.Sprintf(field, gap.Other),
		"expected a place at least %.6g m from that of robot %d, so that they do not overlap, got one %.10g m away",
		touch, worst, touch+gap.Width)
}

// misplaced words a robot's overlap with the floor.
func misplaced(f *floor.Floor, at plane.Vec, radius float64, gap floor.Gap) string {
	solid := f.Solid(at)
	if solid {
		gap.Other = f.Cover(at)
	}
	got := fmt.Sprintf("[%.10g, %.10g]", at.X, at.Y)
	item := fmt.Sprintf("obstacles[%d]", gap.Other)
	switch {
	case gap.Other == floor.Arena && f.IsRound():
		return fmt.Sprintf("expected a place inside the arena, at most %.6g m from its centre, got one %.10g m away",
			f.Round-radius, at.Norm())
	case gap.Other == floor.Arena && solid:
		return "expected a place on the arena's free floor, got " + got + ", which is outside it or in a blocked cell"
	case gap.Other == floor.Arena:
		item = "the arena's walls"
	case gap.Width <= -radius:
		return "expected a place outside the obstacles, got " + got + ", which is inside " + item
	}
	return fmt.Sprintf("expected a place at least %.6g m, the robot's radius, from %s, got %s, which is %.6g m away",
		radius, item, got, radius+gap.Width)
}

// checkReach gives each mind the way from its robot's place to its target, or names one that has none.
func (f *Fleet) checkReach(ctx context.Context, field string, state, targets []float64, minds []nav.Memory) error {
	home := f.home
	home.see(state, targets, nil)
	i := home.Plan(ctx, home.robots, minds)
	if i < 0 || ctx.Err() != nil {
		return ctx.Err()
	}
	r := &home.robots[i]
	width := fmt.Sprintf("%.6g m", 2*(home.Radii[i]+home.Margin))
	if home.Margin > 0 {
		width += fmt.Sprintf(", with a control.margin of %.6g m on each side", home.Margin)
	}
	return fault.Field(fmt.Sprintf(field, i), "expected a place that can be reached from [%.6g, %.6g], got [%.6g, %.6g], "+
		"to which no way is wide enough: the robot needs more than %s", r.Position.X, r.Position.Y, r.Target.X, r.Target.Y, width)
}

// Place puts the robots down and starts a new trajectory.
func (f *Fleet) Place(ctx context.Context, p Placement) error {
	minds := p.minds
	p.minds = nil
	p.Since = 0
	f.Placement = p
	f.Step = 0
	f.Bodies = f.Bodies.clone()
	b := f.Bodies
	copy(f.truth.state, p.Start)
	clear(f.headings)
	copy(f.headings, p.Headings)
	f.sightings(p.Start, f.headings)
	f.restart(b)
	if err := f.setOutWith(ctx, b, minds); err != nil {
		return err
	}
	f.lift(&f.now, p.Start, b.Courses.earlier, b.Courses.wanted)
	f.startTrajectory()
	return nil
}

func (f *Fleet) startTrajectory() {
	f.SignalStep = 0
	f.Calm = 0
	f.Trajectory.Drop()
	clear(f.input)
	f.record(0, 0)
}

// Damage gives the simulated robots other faults.
func (f *Fleet) Damage(faults plant.Settings) {
	changed := *f.Bodies
	changed.Simulator.Settings = faults
	changed.Courses.hope = hope{}
	f.Bodies = &changed
	f.Targets = slices.Clone(f.Targets) // the faults are shown and stored with the placement, which so counts as new
}

// Retarget moves the targets, which then drift on if given velocities, and leaves the robots as they are.
func (f *Fleet) Retarget(ctx context.Context, targets, drifts []float64) error {
	if err := cmp.Or(gate.Claim(ctx, f.StepCost(1, false).Plus(f.planCost())), f.checkApart("targets[%d]", targets, false)); err != nil {
		return err
	}
	before := f.TargetsAt(f.Step, f.Settings.World.Dt)
	from := slices.Clone(f.Now().State)
	for i := range f.robots {
		// A robot that keeps its target needs no new way, and one that has been driven into a wall can have none.
		if plane.At(targets, i) == plane.At(before, i) || f.home.Floor.FixedGap(plane.At(from, i), f.home.Radii[i]/2, 1).Collides() {
			plane.At(targets, i).Put(from, i)
		}
	}
	minds := make([]nav.Memory, f.robots)
	if err := f.checkReach(ctx, "targets[%d]", from, targets, minds); err != nil {
		return err
	}
	f.Placement = Placement{Start: f.Start, Targets: targets, Headings: f.Headings, Drifts: drifts, Since: f.Step}
	f.Calm = 0
	pending := f.Bodies.Pending
	f.Bodies = f.Bodies.clone()
	b := f.Bodies
	b.Pending = pending
	for i := range minds {
		if plane.At(targets, i) != plane.At(before, i) {
			b.Courses.redirect(i, minds[i].Way)
		}
	}
	f.aimAt(f.Step)
	f.navigate(ctx, f.home.Step, b.Drives, b.Sent, &b.Courses)
	return ctx.Err()
}
