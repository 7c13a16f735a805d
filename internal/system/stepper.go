package system

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/series"
)

// Stepper is the model as z′ = f(z, u). z is the plant's state, its past, and with feedthrough the input in its row.
type Stepper struct {
	Order int // the length of z
	// Point and Outputs are those of the last step.
	Point   []float64
	Outputs []float64

	system  *System
	window  learning.Recording
	cells   []*float64 // of z and u in the window
	nudge   learning.Recording
	nudged  []*float64
	sources []int // for each entry of z′ after the plant's state, the entry of [z u] that it is

	tangents series.Rows // of the point, by each entry of [z u]
	slopes   []float64
	weights  []float64
}

// NewStepper returns one, with a workspace of its own.
func (s *System) NewStepper() *Stepper {
	n, m := len(s.settings.States), len(s.settings.Inputs)
	t := &Stepper{
		Order:   s.Order() + s.Lead()*m,
		Point:   make([]float64, s.width),
		Outputs: make([]float64, s.outputs),
		system:  s,
		window:  s.still(),
		nudge:   s.still(),
		slopes:  make([]float64, s.width),
		weights: make([]float64, s.outputs),
	}
	t.cells = s.cells(t.window, s.Delays())
	t.nudged = s.cells(t.nudge, s.Delays())
	t.tangents = series.MakeRows(len(t.cells), s.width)
	for _, entry := range s.past {
		source := entry.source
		if source >= s.lifted {
			source -= s.lifted - n
		}
		t.sources = append(t.sources, source)
	}
	for k := range s.Lead() * m {
		t.sources = append(t.sources, t.Order+k)
	}
	return t
}

// Flatten returns [z u] at the last state of a recording, which holds the inputs for one step from there.
func (s *System) Flatten(r learning.Recording) (flat []float64) {
	for _, cell := range s.cells(r, r.States.Count-1) {
		flat = append(flat, *cell)
	}
	return flat
}

// Step stores f(z, u) in next.
func (t *Stepper) Step(next, z, u []float64) {
	for i, v := range z {
		*t.cells[i] = v
	}
	for i, v := range u {
		*t.cells[t.Order+i] = v
	}
	t.system.point(t.Point, t.window, t.system.Delays())
	t.system.Learner.Model.Predict(t.Outputs, t.Point)
	t.Shift(next, t.Outputs, z, u)
}

// Input returns the input in the row of the last step's start.
func (t *Stepper) Input() []float64 { return t.window.Inputs.At(t.system.Delays()) }

// Shift stores in next the z′ that has a given state.
func (t *Stepper) Shift(next, state, z, u []float64) {
	n := copy(next, state[:t.window.States.Width])
	for k, source := range t.sources {
		if source < t.Order {
			next[n+k] = z[source]
		} else {
			next[n+k] = u[source-t.Order]
		}
	}
}

// Slopes stores the last step's derivatives by z and by u, by rows. An entry of
// the point that has no derivative there is taken to be flat. It returns such an entry, or −1.
func (t *Stepper) Slopes(a, b []float64) (rough int) {
	rough = -1
	for column, cell := range t.nudged {
		*cell = 1
		tangent := t.tangents.At(column)
		t.system.tangent(tangent, t.Point, t.nudge)
		*cell = 0
		for i, v := range tangent {
			if !(math.Abs(v) <= check.MaxError) {
				tangent[i] = 0
				rough = i
			}
		}
	}
	clear(a)
	clear(b)
	n, m := t.window.States.Width, t.window.Inputs.Width
	for i := range n {
		t.weights[i] = 1
		t.Pull(a[i*t.Order:][:t.Order], b[i*m:][:m], t.weights)
		t.weights[i] = 0
	}
	for k, source := range t.sources {
		if source < t.Order {
			a[(n+k)*t.Order+source] = 1
		} else {
			b[(n+k)*m+source-t.Order] = 1
		}
	}
	return rough
}

// Pull adds the derivatives of weightsᵀOutputs. It follows Slopes.
func (t *Stepper) Pull(byState, byInput, weights []float64) {
	t.system.Learner.Model.Slopes(t.slopes, t.Point, weights)
	for i := range byState {
		byState[i] += floats.Dot(t.slopes, t.tangents.At(i))
	}
	for i := range byInput {
		byInput[i] += floats.Dot(t.slopes, t.tangents.At(t.Order+i))
	}
}

// Affine reports whether f is, and the outputs too.
func (s *System) Affine() bool {
	return s.Learner.Settings.Kind == estimation.Linear && s.lifted == len(s.settings.States) && len(s.ofInput) == 0
}

// Lift returns the outputs that a measured state gives.
func (s *System) Lift(state []float64) []float64 {
	outputs := make([]float64, s.outputs)
	s.lift(outputs, state)
	return outputs
}

// Seen returns the least and the largest value that the samples had of each state and then each input. They are nil without samples.
func (s *System) Seen() (low, high []float64) {
	d := s.Learner.Model.Diagnose(0)
	if d.Samples == 0 {
		return nil, nil
	}
	n, m := len(s.settings.States), len(s.settings.Inputs)
	low = slices.Concat(d.Low[:n], d.Low[s.inputAt:][:m])
	high = slices.Concat(d.High[:n], d.High[s.inputAt:][:m])
	for l := range s.Lead() * m { // the next inputs, which end a point
		low[n+l] = min(low[n+l], d.Low[s.width-m+l])
		high[n+l] = max(high[n+l], d.High[s.width-m+l])
	}
	return low, high
}
