package estimation

// Diagnosis says whether the samples were enough to fix one unit's Θ̂.
type Diagnosis struct {
	Samples  int
	Unknowns int // the distinct terms, and so the fewest samples that can fix them
	// Low and High are the extremes seen of each variable of a point. They are nil without samples.
	Low, High []float64
	// Doubt is, for each variable, how much of P₀ is left on its linear term: near
	// 1 if the samples say nothing of it, near 0 if they fix it. It is nil unless
	// the method is RLS and P has neither been reset nor forgotten.
	Doubt []float64
}

// watch notes the extremes of rows of points.
func (m *Model) watch(points []float64) {
	width := len(m.basis.names)
	for i := range len(points) / width {
		extremes := part(m.extremes, i%len(m.estimators), 2*width)
		for k, v := range part(points, i, width) {
			if v < extremes[k] {
				extremes[k] = v
			}
			if v > extremes[width+k] {
				extremes[width+k] = v
			}
		}
	}
}

// Diagnose describes the samples that a unit's Θ̂ rests on.
func (m *Model) Diagnose(unit int) Diagnosis {
	e, width := m.estimator(unit), len(m.basis.names)
	d := Diagnosis{Samples: e.updates, Unknowns: e.n}
	if e.updates == 0 {
		return d
	}
	extremes := append([]float64(nil), part(m.extremes, unit%len(m.estimators), 2*width)...)
	d.Low, d.High = extremes[:width:width], extremes[width:]
	if e.settings.Method == RLS && e.resets == 0 && e.settings.Forgetting == 1 {
		e.factor.diagonal(e.lane.gain)
		for _, variance := range e.lane.gain[:width] { // every basis begins with the point itself
			d.Doubt = append(d.Doubt, variance/e.settings.P0)
		}
	}
	return d
}
