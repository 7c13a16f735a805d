package fleet

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/koopmand/koopmand/control"
	"github.com/koopmand/koopmand/internal/learning"
)

// Controller says where a step's input comes from.
type Controller string

const (
	// LP acts on the learned model.
	LP Controller = "lp"
	// Nonlinear is the baseline, which maximizes the true utility.
	Nonlinear Controller = "nonlinear"
	// given leaves the input that is in the workspace.
	given Controller = ""
)

// begin takes up the present state, ready for the first of so many turns.
func (f *Fleet) begin(ctx context.Context, turns int) error {
	f.Bodies = f.Bodies.clone()
	f.claimed = f.Bodies.Bytes()
	f.posed = false
	now := f.Now()
	copy(f.truth.state, now.State)
	copy(f.headings, now.Headings)
	f.aimAt(f.Step)
	f.believe(f.Bodies.Drives, f.Bodies.Sent)
	f.liftBelieved(&f.now, f.Bodies.Drives, &f.Bodies.Courses)
	return f.claimHistory(ctx, turns)
}

// turn is one step of the method, from the lifted state in f.now to the next.
func (f *Fleet) turn(ctx context.Context, controller Controller, learn bool) (m Moment, status control.Status, err error) {
	b := f.Bodies

	// Choose U: the model gives c, and the LP maximizes it through each robot's drive.
	switch controller {
	case LP:
		start := time.Now()
		f.foresee(&b.Courses)
		if err = f.slope(f.Weights); err == nil {
			status, err = f.solve(ctx, control.Rows{}, start)
		}
	case Nonlinear:
		f.foresee(&b.Courses)
		status = f.search(ctx, f.Weights, b.Courses.wanted)
	case given:
		b.Courses.hopeAnew()
	}
	if err != nil {
		return m, status, err
	}

	// Step the plant, and measure it.
	b.send(f.input)
	b.Simulator.Step(f.truth.state, f.headings, b.Sent)
	b.Simulator.Measure(f.seen, f.truth.state, f.headings)

	if err := f.digest(ctx, learn); err != nil {
		return m, status, learning.OverflowAt(fmt.Sprintf("state at step %d", f.Step), err)
	}
	return f.finish(), status, f.claimGuesses(ctx)
}

// digest takes in the measurements after a step. It learns the drives, finds the wanted
// velocities, lifts the new state into f.next, and learns what the step did to the utility.
func (f *Fleet) digest(ctx context.Context, learn bool) error {
	b := f.Bodies
	f.observe(b.Drives, b.Sent, f.seen, learn)
	plausible := f.pose(b.Drives)
	f.aimAt(f.Step + 1)
	b.Courses.advance()
	f.navigate(ctx, f.home.Step, b.Drives, b.Sent, &b.Courses)
	f.liftBelieved(&f.next, b.Drives, &b.Courses)
	return f.learn(ctx, learn && plausible)
}

// finish makes the state that has been learned from the present one.
func (f *Fleet) finish() Moment {
	f.now, f.next = f.next, f.now
	f.Step++
	m := f.record(learning.Norm(f.Learner.Prior), learning.Norm(f.Learner.Posterior))
	f.tally(m)
	return m
}

// Apply makes one step under an input of the user's choice. It returns the components z₂ after it.
func (f *Fleet) Apply(ctx context.Context, input []float64, learn bool) (Moment, []float64, error) {
	if err := f.begin(ctx, 1); err != nil {
		return Moment{}, nil, err
	}
	copy(f.input, input)
	m, _, err := f.turn(ctx, given, learn)
	return m, slices.Clone(f.truth.components), err
}

// Plan says how to run the closed loop.
type Plan struct {
	Steps        int
	Controller   Controller
	Learn        bool
	UntilSettled bool
}

// Summary is a run in brief.
type Summary struct {
	Steps       int
	MinGap      float64
	MeanUtility float64
	Collisions  int
	Braked      int
	GaveUp      bool // the fleet had stopped making progress
}

// Run closes the loop, and shows each step to watch.
func (f *Fleet) Run(ctx context.Context, plan Plan, watch func(Moment) error) (Summary, error) {
	s := Summary{MinGap: f.Now().Gap}
	collisionsBefore := f.Collisions
	if err := f.begin(ctx, plan.Steps); err != nil {
		return s, err
	}
	for s.Steps < plan.Steps {
		m, status, err := f.turn(ctx, plan.Controller, plan.Learn)
		if err == nil {
			err = watch(m)
		}
		if err != nil {
			return s, err
		}
		s.Steps++
		s.MinGap = min(s.MinGap, m.Gap)
		s.MeanUtility += (m.Utility - s.MeanUtility) / float64(s.Steps)
		if status == control.Braked {
			s.Braked++
		}
		s.GaveUp = f.hopeless() && plan.UntilSettled
		if s.GaveUp {
			f.giveUp()
		}
		if s.GaveUp || plan.UntilSettled && f.Settled() {
			break
		}
	}
	s.Collisions = f.Collisions - collisionsBefore
	return s, nil
}
