package estimation

import (
	"context"
	"math"
)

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

// Excitation says how well the samples show the effect of one variable of a point.
type Excitation struct {
	// Own is the RMS size of the part of its motion that no other term shares, as a share of its range.
	Own float64
	// Noise is the residuals' RMS size, as a share of an output's range, for the worst output.
	Noise float64
	// Blur is the standard error of the variable's effect across its range, as the same kind of share.
	Blur float64
}

// Excitations returns those of a point's entries from the first on, which must not be invariant.
// It is for a model of one unit, and nil where there are no standard errors.
func (m *Model) Excitations(ctx context.Context, first int) (all []Excitation) {
	e := m.estimators[0]
	sigma, err := e.deviations(false)
	if err != nil {
		return nil
	}
	noise := 0.0
	for j := range sigma {
		if span := m.notes[m.outputs+j] - m.notes[j]; span > 0 {
			noise = max(noise, sigma[j]/span)
		}
	}
	reach := e.reach()
	for at := first; at < m.basis.width; at++ {
		if ctx.Err() != nil {
			return nil
		}
		term, span := at-len(m.basis.invariant), m.extremes[m.basis.width+at]-m.extremes[at]
		clear(e.lane.regressor)
		e.lane.regressor[term] = span
		across := reach()
		// With products, that is the slope at one point, perhaps far from the rest. So only the terms before it count.
		if products := m.basis.kept > len(m.basis.names)+1; products && e.settings.Method == RLS {
			across = span * math.Sqrt(e.factor.d[term]/e.settings.Rho)
		} else if products {
			across = min(across, span/math.Abs(e.root[term*(e.n+e.m)+term]))
		}
		all = append(all, Excitation{Own: 1 / (across * math.Sqrt(e.weight())), Noise: noise, Blur: noise * across})
	}
	return all
}

// watch widens each estimator's extremes to take in rows.
func (m *Model) watch(all, rows []float64) {
	width := len(all) / len(m.estimators) / 2
	for i, unit := 0, 0; i < len(rows); i, unit = i+width, unit+1 {
		if unit == len(m.estimators) {
			unit = 0
		}
		low, high := part(all, 2*unit, width), part(all, 2*unit+1, width)
		for k, v := range rows[i:][:width] {
			if v < low[k] {
				low[k] = v
			}
			if v > high[k] {
				high[k] = v
			}
		}
	}
}

// Diagnose describes the samples that a unit's Θ̂ rests on.
func (m *Model) Diagnose(unit int) Diagnosis {
	e, width := m.estimator(unit), m.basis.width
	d := Diagnosis{Samples: e.updates, Unknowns: e.n}
	if e.updates == 0 {
		return d
	}
	extremes := append([]float64(nil), part(m.extremes, unit%len(m.estimators), 2*width)...)
	d.Low, d.High = extremes[:width:width], extremes[width:]
	if e.settings.Method == RLS && e.resets == 0 && e.settings.Forgetting == 1 {
		d.Doubt = make([]float64, width)
		for k, left := range e.priorLeft(len(m.basis.used)) { // every basis begins with the variables themselves
			d.Doubt[m.basis.used[k]] = left
		}
	}
	return d
}
