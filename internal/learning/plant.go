package learning

import (
	"context"
	"fmt"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/koopmand/koopmand/control"
	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/internal/series"
)

// Plant turns recordings of one kind of plant into the model's samples.
type Plant interface {
	// Columns names the entries of a recording's states and inputs.
	Columns() (states, inputs []string)
	// Delays is how many past steps a sample needs.
	Delays() int
	// LiftCost is what lifting so many states takes, beyond the model's own work.
	LiftCost(states int) gate.Cost
	// Check refuses recordings that cannot be lifted, and adds to the others what lifting needs.
	Check(context.Context, []Recording) error
	// Episode lifts a recording. With relift, a free run computes the
	// observables from the state rather than feeding their predictions back.
	Episode(r Recording, relift bool) estimation.Episode
}

// Recording is consecutive states, with the input applied at each but perhaps the last.
type Recording struct {
	States   series.Rows
	Inputs   series.Rows
	Guide    Guide
	Field    string // names its states in a message
	FirstRow int    // of that field
}

// Guide is where the robots of a fleet's recording were bound.
type Guide struct {
	Targets []float64   // at its first state
	Drifts  []float64   // their velocities, if they move
	Time    float64     // of its first state, since the robots were placed
	Trial   bool        // it was made on the floor of experiments
	Wanted  series.Rows // the wanted velocities before its first state, and then at each
}

// Count returns how many samples the recordings hold.
func Count(plant Plant, recordings []Recording) (samples int) {
	for _, r := range recordings {
		samples += plant.Episode(r, false).Len()
	}
	return samples
}

// Study learns every sample of the recordings, each of which must hold one.
func (l *Learner) Study(ctx context.Context, plant Plant, recordings []Recording, norms *Norms) error {
	var episode estimation.Episode
	var next, k, length int
	fill := func(points, outputs []float64) {
		if k == length {
			episode = plant.Episode(recordings[next], false)
			length = episode.Len()
			next++
			k = 0
		}
		episode.Sample(points, outputs, nil, k)
		k++
	}
	place := func(sample int) string {
		for _, r := range recordings {
			count := plant.Episode(r, false).Len()
			if sample < count {
				return fmt.Sprintf("%s[%d]", r.Field, r.FirstRow+plant.Delays()+sample)
			}
			sample -= count
		}
		return "samples"
	}
	return l.Feed(ctx, Count(plant, recordings), fill, place, norms)
}

// Decision is the solution of a control step.
type Decision struct {
	Status    control.Status
	Gradient  []float64 // c
	Input     []float64 // nil where the status is no answer, as are the rest
	Predicted []float64
	Objective float64
	Warnings  []string
}

// ErrDiverged refuses a state at which the model cannot be used.
var ErrDiverged = fault.Field("state", "expected a state at which the model's prediction is finite, got one where it diverges")

// Expect completes a decision with what the model expects of the points, which hold its input.
func (l *Learner) Expect(d Decision, points, weights []float64) (Decision, error) {
	if d.Status == control.Infeasible || d.Status == control.Failed {
		d.Input = nil
		return d, nil
	}
	d.Predicted = make([]float64, len(weights))
	l.Model.Predict(d.Predicted, points)
	if !check.Finite(d.Predicted) {
		return Decision{}, ErrDiverged
	}
	d.Objective = floats.Dot(weights, d.Predicted)
	return d, nil
}

// Solved tells the observer of a linear program, unless its call was stopped.
func (l *Learner) Solved(ctx context.Context, status control.Status, start time.Time) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	l.Observer.Solved(status, time.Since(start))
	return nil
}
