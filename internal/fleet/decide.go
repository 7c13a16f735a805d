package fleet

import (
	"context"
	"slices"
	"time"

	"github.com/koopmand/koopmand/control"
	"github.com/koopmand/koopmand/internal/drive"
	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/plane"
)

// sightings stores a state in f.seen. A state that is positions alone has no velocities.
func (f *Fleet) sightings(state, headings []float64) {
	for i := range f.seen {
		seen := drive.Sighting{HasVelocity: len(state) == 4*f.robots}
		seen.Position = plane.At(state, i)
		if seen.HasVelocity {
			seen.Velocity = plane.At(state, f.robots+i)
		}
		if len(headings) > 0 {
			seen.Heading = headings[i]
		}
		f.seen[i] = seen
	}
}

// restart has the drives take up the robots as in f.seen, with no input on its way.
func (f *Fleet) restart(b *Bodies) {
	clear(b.Sent)
	b.Simulator.Halt()
	for i := range b.Drives {
		b.Drives[i].Restart(&f.Settings.Chassis, f.seen[i])
	}
}

// Resume takes up the robots at the end of the trajectory, for a stored fleet that has no Bodies.
func (f *Fleet) Resume() {
	now := f.Now()
	f.sightings(now.State, now.Headings)
	f.restart(f.Bodies)
	f.Bodies.send(now.Input)
	f.ResumeCourses()
}

// ResumeCourses has the robots set out from where they are, for a stored fleet that has no Courses.
func (f *Fleet) ResumeCourses() {
	_ = f.setOut(context.Background(), f.Bodies) // only the context can fail it
}

// suppose returns the robots as they would be at another state, and believes in them. Without one they are as they are.
func (f *Fleet) suppose(ctx context.Context, state, headings []float64) *Bodies {
	f.aimAt(f.Step)
	if state == nil {
		f.believe(f.Bodies.Drives, f.Bodies.Sent)
		return f.Bodies
	}
	b := f.Bodies.clone()
	f.sightings(state, headings)
	for i := range b.Drives {
		b.Drives[i].Restart(&f.Settings.Chassis, f.seen[i])
	}
	if slices.Equal(state, f.Now().State) { // whose past is known
		f.believe(b.Drives, b.Sent)
		return b
	}
	f.navigate(ctx, f.home.Guess, b.Drives, b.Sent, &b.Courses)
	copy(b.Courses.earlier, b.Courses.wanted)
	return b
}

// SupposeCost is that of navigating from a state, unless it is nil for the present one.
func (f *Fleet) SupposeCost(state []float64) gate.Cost {
	if state == nil {
		return gate.Cost{}
	}
	return f.planCost()
}

// Decide solves the linear program at a state, by default the present one, and changes nothing.
func (f *Fleet) Decide(ctx context.Context, state, headings, weights []float64, extra control.Rows) (learning.Decision, error) {
	if err := gate.Claim(ctx, f.SupposeCost(state)); err != nil {
		return learning.Decision{}, err
	}
	b := f.suppose(ctx, state, headings)
	f.liftBelieved(&f.now, b.Drives, &b.Courses)
	status, err := f.choose(ctx, &b.Courses, weights, extra)
	if err != nil {
		return learning.Decision{}, err
	}
	f.point(f.points, f.at, f.expect(f.input))
	d := learning.Decision{Status: status, Input: slices.Clone(f.input), Gradient: slices.Clone(f.pull)}
	return f.Learner.Expect(d, f.points, weights)
}

// choose is the first part of a turn, for the calls that step no plant.
func (f *Fleet) choose(ctx context.Context, courses *Courses, weights []float64, extra control.Rows) (control.Status, error) {
	start := time.Now()
	f.foresee(courses)
	if err := f.slope(weights); err != nil {
		return "", err
	}
	return f.solve(ctx, extra, start)
}
