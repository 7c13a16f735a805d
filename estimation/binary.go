package estimation

import (
	"math"
	"slices"

	"github.com/koopmand/koopmand/internal/codec"
)

// AppendBinary appends what the model has learned, but not its settings. The
// form does not depend on how matrices are laid out in memory.
func (m *Model) AppendBinary(data []byte) ([]byte, error) {
	c := codec.Writer(slices.Grow(data, m.Bytes()+64*len(m.estimators)))
	m.code(c)
	return c.Data(), nil
}

// UnmarshalBinary takes up what a model with the same basis and settings had
// learned. After an error the model is of no use.
func (m *Model) UnmarshalBinary(data []byte) error {
	c := codec.Reader(data)
	m.code(c)
	return c.Close()
}

// Bytes returns the memory that holds what the model has learned.
func (m *Model) Bytes() int {
	return 8 * (len(m.extremes) + len(m.estimators)*len(m.estimators[0].slab))
}

func (m *Model) code(c *codec.Coder) {
	version := 1
	c.Ints(&version)
	c.Check(version == 1, "its version is unknown")
	c.Floats(m.extremes, math.MaxFloat64)
	for _, e := range m.estimators {
		e.code(c)
	}
}

// maxStored is above any entry that learning can reach.
const maxStored = 1e200

// code lays out the counts, Θ̂ by rows, and then D and U's strict upper triangle by columns, or [R Z].
func (e *Estimator) code(c *codec.Coder) {
	c.Ints(&e.updates, &e.resets, &e.sinceReset)
	c.Check(e.settings.ResetEvery == 0 || e.sinceReset < e.settings.ResetEvery, "a reset is overdue")
	c.Float(&e.peak, math.MaxFloat64)
	c.Float(&e.information, math.MaxFloat64)
	for i := range e.n {
		for j := range e.m {
			c.Float(&e.theta[e.shape.Index(i, j)], maxStored)
		}
	}
	f := &e.factor
	for j := range f.n {
		c.Float(&f.d[j], maxStored)
		c.Check(f.d[j] >= 0, "P is not positive")
		f.column(j, func(first int, values *[4]float64) { c.Floats(values[:min(4, j-first)], maxStored) })
	}
	c.Floats(e.root, maxStored)
	// P only ever shrinks from P₀, apart from forgetting, and the limits on samples count on that.
	if c.Reading() && c.Err() == nil {
		c.Check(e.Stats().Trace <= 2*windupLimit*e.settings.P0*float64(e.n), "P is too large")
	}
}
