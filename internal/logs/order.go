package logs

import (
	"cmp"
	"math"
	"slices"

	"github.com/koopmand/koopmand/internal/fault"
)

// needsClock reports whether a clock that makes no sense must be refused, rather than set aside.
func (r *reading) needsClock() bool { return r.Dt > 0 || r.dialect.Time != "" }

// setAside goes on without a frame's clock, if that can be done.
func (r *reading) setAside(f *frame, row int, why string) error {
	if r.needsClock() {
		return f.at(row).fault("expected a clock in %s, got one that %s; name another with ?time=HEADER, or add ?time=none",
			fault.Quote(f.clock), why)
	}
	r.warn(f.at(row), "the clock %s %s, so it was not used, and rows were taken to follow each other evenly",
		fault.Quote(f.clock), why)
	f.times = nil
	return nil
}

// dropUntimed returns a frame without the rows that have no time, under missing=skip.
func (r *reading) dropUntimed(f *frame) (*frame, error) {
	first := slices.IndexFunc(f.times, math.IsNaN)
	if first < 0 {
		return f, nil
	}
	if !r.dialect.skips() {
		if r.needsClock() {
			return nil, f.untimed(first)
		}
		return f, r.setAside(f, first, "lacks a time here, which ?missing=skip would pass over")
	}
	r.warn(f.at(first), "rows without a time were skipped")
	return r.without(f, func(row, _ int) bool { return math.IsNaN(f.times[row]) }), nil
}

func (f *frame) untimed(row int) error {
	return f.at(row).fault("expected a time in column %s, got none; add ?missing=skip to pass over such rows",
		fault.Quote(f.clock))
}

// without returns a frame less some rows. The test also gets the number of rows kept so far.
func (r *reading) without(f *frame, drop func(row, kept int) bool) *frame {
	kept := 0
	for row := range f.count() {
		if drop(row, kept) {
			r.log.Skipped++
			continue
		}
		f.move(kept, row)
		kept++
	}
	return f.slice(0, kept)
}

// order returns the rows of one label oldest first, and each once. Restarts remain.
func (r *reading) order(f *frame, c cadence) (*frame, error) {
	if c.backward > c.forward {
		r.warn(f.at(0), "the rows are newest first, and were put in order")
		err := r.sortRows(f, nil)
		if err != nil {
			return nil, err
		}
		c = cadenceOf(f.times)
	}
	if 4*c.backward > c.forward && c.backward > 2 {
		sorted := cadenceOf(slices.Sorted(slices.Values(f.times)))
		switch {
		case sorted.repeated == 0 && sorted.spread <= 0.1*sorted.step:
			r.warn(f.at(0), "the rows are out of order, and were sorted by their times")
			return f, r.sortRows(f, func(a, b int32) int { return cmp.Compare(f.times[a], f.times[b]) })
		case !c.even():
			return f, r.setAside(f, 0, "goes back and forth")
		}
	}
	if c.repeated == 0 {
		return f, nil
	}
	if c.forward == 0 && c.repeated > 1 {
		return f, r.setAside(f, 0, "stands still")
	}
	// Under a coarse clock a plant at rest gives equal rows too, so copies are only dropped if they explain the repeats.
	copies := 0
	for row := 1; row < f.count(); row++ {
		if f.sameRows(row, row-1) {
			copies++
		}
	}
	if copies == 0 || c.coarse() && copies < c.repeated {
		return f, nil
	}
	return r.without(f, func(row, kept int) bool {
		same := kept > 0 && f.sameRows(row, kept-1)
		if same {
			r.warn(f.at(row), "a row that repeats the one before it was skipped")
		}
		return same
	}), nil
}

func (f *frame) sameRows(a, b int) bool {
	return f.times[a] == f.times[b] && slices.Equal(f.states.At(a), f.states.At(b)) &&
		slices.Equal(f.inputs.At(a), f.inputs.At(b))
}

// sortRows sorts a frame by a comparison of rows, or reverses it if there is none.
func (r *reading) sortRows(f *frame, compare func(a, b int32) int) error {
	order := make([]int32, f.count())
	for i := range order {
		order[i] = int32(len(order) - 1 - i)
	}
	if compare != nil {
		slices.SortFunc(order, compare)
	}
	return r.permute(f, order)
}
