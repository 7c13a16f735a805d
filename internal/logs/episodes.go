package logs

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/series"
)

// frame makes recordings of a frame that has every name.
func (r *reading) frame(f *frame) error {
	r.doubtAngles(f)
	switch {
	case f.states.Width > len(r.States):
		return r.pairs(f)
	case f.scattered:
		return r.merge([]*frame{f})
	case f.times != nil && f.mostlyEmpty():
		r.warn(f.at(0), "most rows have empty cells, so these were taken to mean no new reading, and not holes")
		return r.merge([]*frame{f})
	}
	f, err := r.dropUntimed(f)
	if err != nil {
		return err
	}
	ends, err := r.separate(f)
	from := 0
	for _, to := range ends {
		if err == nil && to > from {
			err = r.track(f.slice(from, to))
		}
		from = to
	}
	return err
}

// mostlyEmpty reports whether empty cells are the rule, so that they cannot be holes.
func (f *frame) mostlyEmpty() bool {
	if !hasNaN(f.states.Values) && !hasNaN(f.inputs.Values) {
		return false
	}
	partial := 0
	for row := range f.count() {
		if slices.ContainsFunc(f.states.At(row), isEmpty) || slices.ContainsFunc(f.inputs.At(row), isEmpty) {
			partial++
		}
	}
	// Two-row episodes whose last inputs are left empty make exactly half.
	return partial > 2 && (2*partial > f.count() || 2*partial >= f.count()-1 && hasNaN(f.states.Values))
}

// track makes recordings of the rows of one label.
func (r *reading) track(f *frame) (err error) {
	c := cadenceOf(f.times)
	if c.backward > 0 || c.repeated > 0 {
		f, err = r.order(f, c)
		if err != nil {
			return err
		}
		c = cadenceOf(f.times)
	}
	switch {
	case c.coarse() && r.Dt > 0:
		return r.crowded(f.at(0))
	case c.coarse():
		r.warn(f.at(0), "many rows share their time, and were taken to follow each other evenly; "+
			"if they are of several episodes, name the column that tells them apart with ?columns=episode:HEADER")
	case f.times == nil && r.Dt > 0 && r.dialect.Time != noClock && !f.source.inJSON:
		r.warn(f.at(0), "there is no clock, so the rows were taken to be dt apart; name one with ?time=HEADER")
	}
	from := 0
	gap := c.gap(r.Dt)
	for row := 1; row <= f.count(); row++ {
		if row < f.count() && (f.follows(row, gap) || !r.breaks(f, row, c)) {
			continue
		}
		if err := r.stretch(f.slice(from, row), c); err != nil {
			return err
		}
		from = row
	}
	return nil
}

func (r *reading) crowded(at place) error {
	return at.fault("expected a time of its own for each row, to resample or merge by, got many that share one; " +
		"separate episodes with ?columns=episode:HEADER, or name a finer clock with ?time=HEADER")
}

// follows reports whether the clock takes an ordinary step to a row. It spares most rows the slower breaks.
func (f *frame) follows(row int, gap float64) bool {
	return f.times != nil && f.times[row] > f.times[row-1] && f.times[row]-f.times[row-1] <= gap
}

// breaks reports whether an episode ends above a row.
func (r *reading) breaks(f *frame, row int, c cadence) bool {
	if r.Regression {
		return false
	}
	if f.times == nil {
		if f.seams[row] {
			r.warn(f.at(row), "a new episode starts here, since no clock tells whether the rows above lead to this one")
		}
		return f.seams[row]
	}
	step := f.times[row] - f.times[row-1]
	switch {
	case step < 0:
		r.warn(f.at(row), "the clock goes back by %.6g s, so a new episode starts here", -step)
	case step > c.gap(r.Dt):
		r.warn(f.at(row), gapWarning, step, c.step)
	case step == 0 && r.Dt == 0 && !c.coarse():
		r.warn(f.at(row), "the clock stands still, so a new episode starts here")
	default:
		return false
	}
	return true
}

const gapWarning = "a gap of %.6g s, where %.6g s is usual, starts a new episode here"

// stretch makes recordings of rows that follow each other, and cuts them at holes.
func (r *reading) stretch(f *frame, c cadence) error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	last := f.count() - 1
	used := last
	if r.LastInput {
		used++
	}
	if !hasNaN(f.states.Values) && !hasNaN(f.inputs.Slice(0, used).Values) {
		return r.episode(f, c)
	}
	from := 0
	for row := range f.count() {
		slot := slices.IndexFunc(f.states.At(row), math.IsNaN)
		to := row
		if slot < 0 && row < used && hasNaN(f.inputs.At(row)) {
			slot = f.states.Width + slices.IndexFunc(f.inputs.At(row), math.IsNaN)
			if !r.LastInput { // its state still ends the episode
				to++
			}
		}
		if slot < 0 {
			continue
		}
		if err := cmp.Or(r.hole(f.at(row), r.names[slot], *f.cell(row, slot)), r.episode(f.slice(from, to), c)); err != nil {
			return err
		}
		r.log.Skipped += row + 1 - to
		from = row + 1
	}
	return r.episode(f.slice(from, f.count()), c)
}

// hole refuses a missing value, or else tells of it.
func (r *reading) hole(at place, name string, value float64) error {
	if r.dialect.skips() {
		r.warn(at, "%s has no value, so no sample spans this row", fault.Quote(name))
		return r.ctx.Err()
	}
	got := "NaN or a word"
	if isEmpty(value) {
		got = "an empty cell"
	}
	return at.fault("expected a number for %s, got %s; add ?missing=skip to learn around such holes",
		fault.Quote(cmp.Or(r.log.Columns[name], name)), got)
}

// episode keeps consecutive rows without holes, on the step that the session wants.
func (r *reading) episode(f *frame, c cadence) error {
	if f.count() == 0 {
		return nil
	}
	for _, angle := range r.Angles {
		unwrap(f.states.Values[angle:], f.states.Width)
	}
	switch {
	case f.times == nil || f.count() == 1:
	case r.Dt > 0 && !onGrid(f.times, r.Dt):
		if !oncePerStep(f.times, r.Dt) {
			return r.resampleRows(f, c)
		}
		r.noteStamps(f.times, f.at(0))
	case r.Dt == 0 && !c.coarse():
		r.checkSteps(f.times, f.at(0))
	}
	return r.keep(f.states, f.inputs, f.at(0))
}

// checkSteps warns if rows that are not resampled are unevenly spaced, or spaced otherwise than the others.
func (r *reading) checkSteps(times []float64, at place) {
	mean := (times[len(times)-1] - times[0]) / float64(len(times)-1)
	shortest := mean
	longest := mean
	for i := 1; i < len(times); i++ {
		step := times[i] - times[i-1]
		if step < shortest || step > longest { // rare, and min and max are slow for their care of NaN
			shortest = min(shortest, step)
			longest = max(longest, step)
		}
	}
	r.step = cmp.Or(r.step, mean)
	switch {
	case r.FixedStep > 0 && max(longest-r.FixedStep, r.FixedStep-shortest) > 0.05*r.FixedStep:
		r.warn(at, "the rows are %.6g to %.6g s apart, but were learned as steps of the fleet's dt, %g s",
			shortest, longest, r.FixedStep)
	case longest-shortest > 0.1*mean:
		r.warn(at, "the steps are uneven, from %.6g to %.6g s, but were learned as equal; give the session a dt to resample them",
			shortest, longest)
	case math.Abs(mean-r.step) > 0.05*r.step:
		r.warn(at, "this episode steps by %.6g s and the first by %.6g s, but both were taken alike; give the session a dt",
			mean, r.step)
	}
}

// unwrap takes the jumps of whole turns out of every stride-th value.
func unwrap(values []float64, stride int) {
	before := math.NaN()
	for i := 0; i < len(values); i += stride {
		if math.Abs(values[i]-before) > math.Pi {
			values[i] -= 2 * math.Pi * math.Round((values[i]-before)/(2*math.Pi))
		}
		before = values[i]
	}
}

// keep adds a recording, unless it is too short to hold a sample.
func (r *reading) keep(states, inputs series.Rows, at place) error {
	if states.Count < r.Shortest {
		r.tooShort(states.Count, at)
		return nil
	}
	if r.room == 0 {
		r.room = len(r.log.Recordings)/4 + 1
		if err := gate.Claim(r.ctx, gate.Cost{Seconds: 1e-6, Bytes: 350, Remedy: inPieces}.Times(r.room)); err != nil {
			return err
		}
	}
	r.room--
	if !r.LastInput {
		inputs = inputs.Slice(0, states.Count-1)
	}
	field := at.source
	if !at.inJSON {
		field = "lines"
	}
	r.log.Recordings = append(r.log.Recordings,
		learning.Recording{States: states, Inputs: inputs, Field: field, FirstRow: at.row})
	return nil
}

func (r *reading) tooShort(rows int, at place) {
	r.log.Skipped += rows
	r.warn(at, "an episode was skipped, since it has %d of the %d consecutive rows that one sample needs", rows, r.Shortest)
	if r.short != nil {
		return
	}
	why := ""
	if len(r.all) > 1 {
		why = fmt.Sprintf(", and none longer; %s", r.all[0].text)
	}
	r.short = at.fault("expected an episode of at least %d consecutive states, got one of %d%s", r.Shortest, rows, why)
}
