package mpc

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/system"
)

// Loop is what a closed loop remembers between two ticks. Its lists are never written to, so a copy is a snapshot.
type Loop struct {
	Step        int       // of the episode
	Wary        int       // steps that are not to be learned, after a wild reading or a change of the plant
	Z           []float64 // nil before the first tick
	Pending     []float64 // the input last given
	Plan        Plan
	Disturbance []float64 // the running mean of the model's error, which plans correct for
	Noise       []float64 // the running RMS of the error around that
}

// Measurement is what a tick is told.
type Measurement struct {
	State   []float64
	Applied []float64 // or nil
	Restart bool
	Learn   bool
}

// Turn is what happened in a tick.
type Turn struct {
	Result
	Applied  []float64 // the input that led to the measurement, unless the episode begins
	Learned  bool
	Epsilon  float64
	EpsilonA float64
	notes    []string
}

// Tick takes a measurement, and plans from there.
func (l *Loop) Tick(ctx context.Context, s *system.System, m Measurement, goal Goal) (t Turn, err error) {
	stepper, last := s.NewStepper(), m.Applied
	if l.Z == nil || m.Restart {
		if last == nil && goal.Rates.Lower != nil {
			last = l.Pending
		}
		if last == nil && goal.Rates.Lower != nil {
			t.notes = append(t.notes, "without applied, rate_bounds do not hold for the first input")
		}
		l.begin(s, stepper, m, goal)
		if stepper.Order > len(m.State) {
			t.notes = append(t.notes, "the episode begins, so the plant is taken to have been at rest in this state")
		}
	} else {
		if last == nil {
			last = l.Pending
		}
		t.Applied = last
		if err := l.observe(ctx, s, stepper, m, &t); err != nil {
			return t, err
		}
	}
	t.Result, err = Solve(ctx, s, Problem{Goal: goal, Start: l.Z, LastInput: last, Disturbance: l.Disturbance, Earlier: l.Plan})
	t.Warnings = append(t.notes, t.Warnings...)
	l.Plan = t.Plan
	if t.Inputs.Count > 0 {
		l.Pending = slices.Clone(t.Inputs.At(0))
	} else { // a loop needs some input
		l.Pending = within(last, goal.Inputs)
	}
	return t, err
}

// within returns the input nearest to one, or to 0.
func within(input []float64, b Bounds) []float64 {
	u := make([]float64, len(b.Lower))
	copy(u, input)
	for l := range u {
		u[l] = min(max(u[l], b.Lower[l]), b.Upper[l])
	}
	return u
}

func (l *Loop) begin(s *system.System, stepper *system.Stepper, m Measurement, goal Goal) {
	input := m.Applied
	if input == nil {
		input = holding(s, stepper, m.State, goal.Inputs)
	}
	*l = Loop{Z: atRest(s, stepper, m.State, input), Disturbance: make([]float64, len(m.State)), Noise: make([]float64, len(m.State))}
}

// holding returns the input under which the model comes nearest to staying in a state, one entry at a time.
func holding(s *system.System, stepper *system.Stepper, state []float64, b Bounds) []float64 {
	u, next := within(nil, b), make([]float64, stepper.Order)
	low, high := s.Seen()
	drift := func() []float64 {
		stepper.Step(next, atRest(s, stepper, state, u), u)
		d := floats.SubTo(make([]float64, len(state)), next[:len(state)], state)
		for i := 0; i < len(d) && low != nil; i++ {
			d[i] /= cmp.Or(high[i]-low[i], 1)
		}
		return d
	}
	for sweep := range 10 * len(u) {
		l := sweep % len(u)
		before, old, nudge := drift(), u[l], 1e-4*(b.Upper[l]-b.Lower[l])
		u[l] += nudge
		change := drift()
		floats.Sub(change, before)
		u[l] = old
		if move := -nudge * floats.Dot(change, before) / floats.Dot(change, change); !math.IsNaN(move) && floats.Norm(change, 2) > 1e-12 {
			u[l] = min(max(old+move, b.Lower[l]), b.Upper[l])
		}
	}
	return u
}

// wild reports whether a reading is too far from the forecast to learn from, until the disturbance bears it out.
func (l *Loop) wild(s *system.System, stepper *system.Stepper, state []float64) bool {
	low, high := s.Seen()
	for i := 0; i < len(state) && low != nil; i++ {
		span := high[i] - low[i]
		if span > 0 && !(math.Abs(state[i]-stepper.Outputs[i]-l.Disturbance[i]) <= 0.2*span+8*l.Noise[i]) {
			return true
		}
	}
	return false
}

// changedSteps is about how long the disturbance takes to catch up with a change.
const changedSteps = 20

// changed reports whether the plant is no longer the one that taught a nonlinear model well. An estimator that never forgets
// must fit both, and would tell them apart by the products that the samples barely fix. That wrecks the forecasts.
func (l *Loop) changed(s *system.System, stepper *system.Stepper, state []float64) bool {
	learner := s.Learner
	if learner.Settings.Kind == estimation.Linear || !remembersAll(learner) || learner.Updates() < 3*learner.Basis.Len() {
		return false
	}
	sigma := learner.Model.Deviations()
	low, high := s.Seen()
	for i := 0; i < len(state) && sigma != nil && low != nil; i++ {
		noise := sigma[i] + 1e-5*(high[i]-low[i])
		if math.Abs(state[i]-stepper.Outputs[i]) > 6*noise || math.Abs(l.Disturbance[i]) > 2*noise {
			return true
		}
	}
	return false
}

func remembersAll(learner *learning.Learner) bool {
	e := learner.Settings.Estimator
	return e.Method == estimation.Batch || e.Method == estimation.RLS && e.Forgetting == 1 && e.ResetEvery == 0 && e.ResetBelow == 0
}

// observe moves the loop on by the step just made, and learns from it.
func (l *Loop) observe(ctx context.Context, s *system.System, stepper *system.Stepper, m Measurement, t *Turn) error {
	state := slices.Clone(m.State)
	s.Unwrap(state, l.Z)
	next, outputs := make([]float64, stepper.Order), s.Lift(state)
	stepper.Step(next, l.Z, t.Applied)
	stepper.Shift(next, state, l.Z, t.Applied)
	if err := s.CheckPoint(l.Z[:len(state)], stepper.Input()); err != nil {
		return fault.Field("applied", "%v", err)
	}
	measured := l.Step >= s.Delays()+s.Lead() // until then, part of the past is a guess
	l.Step++
	l.Z = next
	learner := s.Learner
	l.Wary = max(l.Wary-1, 0)
	if measured && l.wild(s, stepper, state) {
		l.Wary = s.Settings().Delays + 2 // the reading is an output now, and then part of the regressor
		t.notes = append(t.notes, "the state is far from its forecast, so it is not learned from")
	} else if measured && m.Learn && l.changed(s, stepper, state) {
		l.Wary = max(l.Wary, changedSteps)
		t.notes = append(t.notes, "the plant differs from the samples by far more than their noise, so its steps are corrected for "+
			"but not learned; to follow such changes, use a small model with forgetting")
	}
	t.Learned = m.Learn && measured && l.Wary == 0 && l.informs(learner, stepper, state)
	var err error
	if t.Learned {
		_, err = learner.Learn(ctx, stepper.Point, outputs)
	} else {
		err = learner.Compare(ctx, stepper.Point, outputs)
	}
	if err != nil {
		return learning.OverflowAt("state", err)
	}
	t.Epsilon, t.EpsilonA = learning.Norm(learner.Prior), learning.Norm(learner.Posterior)
	if measured {
		l.correct(s, learner.Posterior)
	}
	return nil
}

// informs reports whether a step is worth learning. An estimator that forgets would give up what it knew of the
// plant for the noise of one operating point, so it gets only steps that are new to it, or that surprise it.
func (l *Loop) informs(learner *learning.Learner, stepper *system.Stepper, state []float64) bool {
	e := learner.Settings.Estimator
	memory := 0.0 // in samples
	switch {
	case remembersAll(learner):
		return true
	case e.Method == estimation.RLS:
		memory = min(1/(1-e.Forgetting), float64(learner.Updates()))
	}
	for i, x := range state {
		if math.Abs(x-stepper.Outputs[i]-l.Disturbance[i]) > 4*l.Noise[i] {
			return true
		}
	}
	return learner.Model.Leverage(stepper.Point)*memory > float64(learner.Basis.Len())/2
}

// Paces of the running means.
const (
	disturbancePace = 0.15
	noisePace       = 0.05
)

// correct takes the model's error in. One that is far larger than the last, as when the plant hits a stop, counts only in part.
func (l *Loop) correct(s *system.System, misses []float64) {
	low, high := s.Seen()
	l.Disturbance, l.Noise = slices.Clone(l.Disturbance), slices.Clone(l.Noise)
	for i, d := range l.Disturbance {
		most := math.Inf(1)
		if low != nil && high[i] > low[i] {
			most = 6*l.Noise[i] + 1e-4*(high[i]-low[i])
		}
		news := min(max(-misses[i]-d, -most), most)
		l.Disturbance[i] += disturbancePace * news
		l.Noise[i] = math.Sqrt((1-noisePace)*square(l.Noise[i]) + noisePace*square(news))
	}
}
