package fleet

import (
	"cmp"
	"context"
	"slices"

	"github.com/koopmand/koopmand/control"
	"github.com/koopmand/koopmand/internal/drive"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/plane"
)

// Measurement is what a user has seen of their own robots.
type Measurement struct {
	State    []float64 // or the positions alone
	Headings []float64
	Applied  []float64 // nil for the input that the last tick gave
	Restart  bool
}

// Tick is a turn of the loop around the user's own robots, which starts where their step has ended. It returns the next input.
func (f *Fleet) Tick(ctx context.Context, m Measurement) ([]float64, control.Status, error) {
	pending := f.Bodies.Pending
	if err := f.begin(ctx, 1); err != nil {
		return nil, "", err
	}
	b := f.Bodies
	b.Courses.hopeAnew()
	f.sightings(m.State, m.Headings)
	if m.Restart || pending == nil {
		f.Placement = f.rebased(f.Step, f.Settings.World.Dt) // which tells those who watch that the robots are placed anew
		f.Step = 0
		f.restart(b)
		if err := f.setOut(ctx, b); err != nil {
			return nil, "", err
		}
		f.liftBelieved(&f.now, b.Drives, &b.Courses)
		f.takeAsTrue(&f.now)
		f.startTrajectory()
	} else {
		copy(f.input, pending)
		copy(f.input, m.Applied)
		b.send(f.input)
		if err := f.digest(ctx, true); err != nil {
			return nil, "", learning.OverflowAt("state", err)
		}
		f.takeAsTrue(&f.next)
		f.finish()
	}
	status, err := f.choose(ctx, &b.Courses, f.Weights, control.Rows{})
	b.Pending = slices.Clone(f.input)
	return b.Pending, status, cmp.Or(err, f.claimGuesses(ctx))
}

// takeAsTrue has the history keep what was measured, and for the rest, and for glitches, what is believed.
func (f *Fleet) takeAsTrue(believed *frame) {
	copy(f.truth.state, believed.state)
	for i, seen := range f.seen {
		robot := &f.Bodies.Drives[i]
		if robot.Ignored {
			seen = drive.Sighting{Motion: robot.Motion}
		}
		seen.Position.Put(f.truth.state, i)
		if seen.HasVelocity {
			seen.Velocity.Put(f.truth.state, f.robots+i)
		}
		if f.headings != nil {
			f.headings[i] = plane.Wrap(seen.Heading)
		}
	}
}
