package estimation

// Checkpoint holds what a model had learned at some time. The zero value is
// ready to use, and reusing one reuses its memory.
type Checkpoint struct {
	values []float64
	counts []counts
}

// Save stores what the model has learned in c.
func (m *Model) Save(c *Checkpoint) {
	c.values, c.counts = append(c.values[:0], m.extremes...), c.counts[:0]
	for _, e := range m.estimators {
		c.values, c.counts = append(c.values, e.slab...), append(c.counts, e.counts)
	}
}

// Restore returns the model to a checkpoint that it, or one made like it, saved.
func (m *Model) Restore(c *Checkpoint) {
	slabs := c.values[copy(m.extremes, c.values):]
	for i, e := range m.estimators {
		copy(e.slab, part(slabs, i, len(e.slab)))
		e.counts = c.counts[i]
	}
}

func (m *Model) clone() (*Model, error) {
	twin, err := NewModel(m.basis, m.outputs, m.scope, m.units, m.settings)
	if err != nil {
		return nil, err
	}
	var learned Checkpoint
	m.Save(&learned)
	twin.Restore(&learned)
	return twin, nil
}
