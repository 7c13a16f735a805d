package estimation

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Scope says how the units of a [Model] divide the learning.
type Scope string

const (
	// Centralized is one unit with one Θ̂.
	Centralized Scope = "centralized"
	// Decentralized gives each unit a Θ̂ of its own.
	Decentralized Scope = "decentralized"
	// Shared has all units teach one Θ̂, one after the other.
	Shared Scope = "shared"
)

// Model predicts the outputs of one or more like units from their points.
//
// A row of points holds one point [a, b, U] for each unit in turn, and a row of
// outputs or errors is laid out likewise.
type Model struct {
	basis          *Basis
	scope          Scope
	settings       Settings
	units, outputs int
	estimators     []*Estimator
	// unseen is the part of Θ₀ that cancels in every prediction, so that no
	// sample moves it. It is nil without a Θ₀.
	unseen *mat.Dense
	// extremes holds, for each estimator, the least and then the largest value seen of each variable.
	extremes []float64
	// notes holds the same for what is learned of each output, and then any frame.
	notes     []float64
	pieces    []piece   // of a scaled model's terms
	variables []float64 // of the point in hand
}

// noExtremes returns the extremes of no values, so many times.
func noExtremes(width, count int) []float64 {
	least := slices.Repeat([]float64{math.MaxFloat64}, width)
	return slices.Repeat(slices.Concat(least, slices.Repeat([]float64{-math.MaxFloat64}, width)), count)
}

// NewModel returns a model with that many units and outputs a unit. Matrices in
// the settings have a row for each term of the basis.
func NewModel(basis *Basis, outputs int, scope Scope, units int, settings Settings) (*Model, error) {
	count := 1
	switch {
	case scope != Centralized && scope != Decentralized && scope != Shared:
		return nil, fmt.Errorf("estimation: unknown scope %q", scope)
	case units < 1 || scope == Centralized && units != 1:
		return nil, fmt.Errorf("estimation: a %s model cannot have %d units", scope, units)
	case scope == Decentralized:
		count = units
	}
	settings = settings.withDefaults()
	if err := settings.check(basis.Len(), outputs); err != nil {
		return nil, err
	}
	m := &Model{basis: basis, scope: scope, settings: settings, units: units, outputs: outputs}
	m.extremes = noExtremes(basis.width, count)
	m.notes = noExtremes(outputs, count)
	if m.framed() {
		if units > 1 || slices.ContainsFunc(basis.invariant, func(j int) bool { return j >= outputs }) {
			return nil, errors.New("estimation: Scaled and Invariant need one unit, and Invariant an output for each such state")
		}
		m.notes = append(m.notes, make([]float64, len(basis.names)+outputs+1)...)
		m.variables = make([]float64, len(basis.names))
	}
	if settings.Scaled {
		m.pieces = basis.multiplyOut()
	}
	if full := settings.start(basis.Len(), outputs); full != nil {
		settings.Theta0 = basis.compress(full)
		m.unseen = basis.expand(settings.Theta0)
		m.unseen.Sub(full, m.unseen)
	}
	if settings.Lower != nil {
		settings.Lower, settings.Upper = m.keptIntervals()
	}
	for range count {
		e, err := NewEstimator(basis.kept, outputs, settings)
		if err != nil {
			return nil, err
		}
		m.estimators = append(m.estimators, e)
	}
	return m, nil
}

// expand turns rows for the kept terms into the paper's layout.
func (b *Basis) expand(kept mat.Matrix) *mat.Dense {
	_, columns := kept.Dims()
	full := mat.NewDense(len(b.terms), columns, nil)
	full.Apply(func(t, j int, _ float64) float64 { return kept.At(int(b.terms[t].at), j) / b.terms[t].scale }, full)
	return full
}

// compress is the transpose of expand.
func (b *Basis) compress(full mat.Matrix) *mat.Dense {
	_, columns := full.Dims()
	kept := mat.NewDense(b.kept, columns, nil)
	for t, term := range b.terms {
		for j := range columns {
			kept.RawRowView(int(term.at))[j] += full.At(t, j) / term.scale
		}
	}
	return kept
}

// keptIntervals returns the intervals of the kept terms that hold both twins within theirs.
func (m *Model) keptIntervals() (lower, upper *mat.Dense) {
	size := m.basis.kept * m.outputs
	lower = mat.NewDense(m.basis.kept, m.outputs, slices.Repeat([]float64{-MaxValue}, size))
	upper = mat.NewDense(m.basis.kept, m.outputs, slices.Repeat([]float64{MaxValue}, size))
	for t, term := range m.basis.terms {
		low, high := lower.RawRowView(int(term.at)), upper.RawRowView(int(term.at))
		for j := range m.outputs {
			low[j] = max(low[j], (m.settings.Lower.At(t, j)-m.unseen.At(t, j))*term.scale)
			high[j] = min(high[j], (m.settings.Upper.At(t, j)-m.unseen.At(t, j))*term.scale)
			low[j] = min(low[j], high[j]) // rounding, where they meet
		}
	}
	return lower, upper
}

// Widths returns the length of a row of points and of a row of outputs.
func (m *Model) Widths() (points, outputs int) {
	return m.units * m.basis.width, m.units * m.outputs
}

// estimator returns the estimator of a unit.
func (m *Model) estimator(unit int) *Estimator { return m.estimators[unit%len(m.estimators)] }

// part returns the index-th run of width values.
func part(x []float64, index, width int) []float64 { return x[index*width:][:width] }

// samples are those of one estimator, among rows of points and outputs.
type samples struct {
	basis                             *Basis
	points, outputs, prior, posterior []float64
	width                             int // outputs of one sample
	first, stride, count              int
	perRow                            int
}

// from returns the samples without the first so many.
func (s samples) from(skipped int) samples {
	s.first += skipped * s.stride
	s.count -= skipped
	return s
}

func (s *samples) regressor(dst []float64, i int) {
	if s.basis == nil { // the one point is the regressor itself
		copy(dst, s.points)
		return
	}
	s.basis.eval(dst, s.point(i))
}

func (s *samples) point(i int) []float64 {
	return part(s.points, s.first+i*s.stride, len(s.basis.names))
}

func (s *samples) results(i int) (prior, posterior, output []float64) {
	at := s.first + i*s.stride
	return part(s.prior, at, s.width), part(s.posterior, at, s.width), part(s.outputs, at, s.width)
}

// Learn learns from rows of points and outputs, in order, and stores a row of ε
// in prior and of ε_a in posterior for each. It returns the index of the row
// that an error concerns. The model may then hold part of the rows, and the last
// of those only in part: see [Model.Save]. Learn returns soon after ctx ends,
// even from within a row.
func (m *Model) Learn(ctx context.Context, prior, posterior, points, outputs []float64) (row int, err error) {
	total := len(outputs) / m.outputs
	if total%m.units != 0 || len(outputs) != total*m.outputs || len(points) != total*m.basis.width {
		panic("estimation: points and outputs are not equally many whole rows")
	}
	begins := m.settings.Scaled && m.estimators[0].updates == 0 && total > 0
	if begins {
		m.anchor(points, outputs)
	}
	variables := points
	if m.framed() {
		variables, outputs = m.enterRows(points, outputs)
	}
	for first, e := range m.estimators {
		i, err := e.learn(ctx, samples{
			basis: m.basis, points: variables, outputs: outputs, prior: prior, posterior: posterior,
			width: m.outputs, first: first, stride: len(m.estimators), count: total / len(m.estimators),
			perRow: m.units / len(m.estimators),
		})
		if err != nil {
			return (first + i*len(m.estimators)) / m.units, err
		}
	}
	if begins { // the level was not known before the first sample
		floats.Sub(prior[:m.outputs], m.frame().level)
	}
	m.watch(m.extremes, points)
	m.watch(m.notes[:2*m.outputs*len(m.estimators)], outputs)
	return 0, nil
}

func (e *Estimator) learn(ctx context.Context, s samples) (int, error) {
	if e.settings.Method == Batch {
		return e.learnBatch(ctx, s)
	}
	for done := 0; done < s.count; {
		run := s.from(done)
		// Octets round in their own way, so they keep within a row. How rows are grouped into calls then changes nothing.
		octets := e.suitsOctets(s.perRow)
		if octets {
			run.count = s.perRow - done%s.perRow
		}
		if e.suitsBlocks(run.count) {
			run.count = max(e.settled(run), 1)
		}
		learn := e.learnEach
		switch {
		case e.suitsBlocks(run.count):
			learn = e.learnBlocked
		case octets && e.suitsOctets(run.count):
			learn = e.learnOctets
			run.count -= run.count % 8
		}
		if i, err := learn(ctx, run); err != nil {
			return done + i, err
		}
		done += run.count
	}
	return 0, nil
}

func (e *Estimator) learnEach(ctx context.Context, s samples) (int, error) {
	tiny := e.isTiny()
	for i := range s.count {
		if !tiny || i%tinyGlance == 0 {
			if err := ctx.Err(); err != nil {
				return i, err
			}
		}
		s.regressor(e.lane.regressor, i)
		prior, posterior, output := s.results(i)
		if tiny && e.updateTiny(prior, posterior, output) {
			continue
		}
		if err := e.update(ctx, prior, posterior, output); err != nil {
			return i, err
		}
	}
	return 0, nil
}

// Predict stores in dst the row of outputs that follows a row of points.
func (m *Model) Predict(dst, points []float64) {
	_ = m.predict(context.Background(), dst, points) // only the context can fail it
}

func (m *Model) predict(ctx context.Context, dst, points []float64) error {
	done := 0
	if e := m.estimators[0]; m.scope == Shared && e.octetsPay(m.units) {
		done = m.units - m.units%8
		if err := e.predictOctets(ctx, samples{basis: m.basis, points: points, outputs: dst, stride: 1, count: done}); err != nil {
			return err
		}
	}
	for unit := done; unit < m.units; unit++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		e := m.estimator(unit)
		m.regressor(e.lane.regressor, part(points, unit, m.basis.width))
		e.predict(part(dst, unit, m.outputs))
	}
	if m.framed() {
		m.leaveOutputs(dst, m.frame(), points)
	}
	return nil
}

// Gradient stores in dst the c for which weightsᵀŷ = const + cᵀU at a row of
// points, whose own inputs do not matter. In the paper, c = (B̂₂+Ĝ₄+Ĝ₅)ᵀω.
func (m *Model) Gradient(dst, points, weights []float64) {
	width := m.basis.width
	if m.framed() {
		slopes := make([]float64, width)
		m.Slopes(slopes, points, weights)
		copy(dst, slopes[m.basis.lifted+len(m.basis.invariant):])
		return
	}
	var coefficients []float64
	for unit := range m.units {
		omega := part(weights, unit, m.outputs)
		if unit == 0 || m.scope != Shared || !slices.Equal(omega, part(weights, unit-1, m.outputs)) {
			coefficients = m.estimator(unit).weigh(m.basis.driven, omega)
		}
		m.basis.gradient(part(dst, unit, width-m.basis.lifted), part(points, unit, width), coefficients)
	}
}

// weigh returns Θ̂·weights, for the terms of some runs only. It overwrites the lane's gain.
func (e *Estimator) weigh(runs []run, weights []float64) []float64 {
	stride := e.shape.Start(1)
	for _, r := range runs {
		for term := r.at; term < r.at+r.to-r.from; term++ {
			row, sum := e.theta[e.shape.Index(term, 0):], 0.0
			for j, w := range weights {
				sum += w * row[j/4*stride+j%4*4]
			}
			e.lane.gain[term] = sum
		}
	}
	return e.lane.gain
}

// Theta returns a copy of a unit's Θ̂, with a row for each term of the basis.
func (m *Model) Theta(unit int) *mat.Dense {
	theta := m.basis.expand(m.plainTheta(unit))
	if m.unseen != nil {
		theta.Add(theta, m.unseen)
	}
	if m.settings.Lower != nil {
		m.settings.clip(theta) // scaling by √2 and back can overstep by a bit
	}
	return theta
}

// Stats sums over the model's estimators, as if they kept every term.
func (m *Model) Stats() Stats {
	var total Stats
	unseen := 0.0
	if m.unseen != nil {
		unseen = m.unseen.Norm(2)
	}
	for _, e := range m.estimators {
		s := e.Stats()
		if m.settings.Scaled {
			s.ThetaNorm = floats.Norm(m.plainTheta(0).RawMatrix().Data, 2)
		}
		total.Updates += s.Updates
		total.Resets += s.Resets
		total.ThetaNorm = math.Hypot(total.ThetaNorm, math.Hypot(s.ThetaNorm, unseen))
		if s.Trace > 0 {
			total.Trace += s.Trace + float64(m.basis.Len()-m.basis.kept)*e.settings.P0
		}
	}
	return total
}
