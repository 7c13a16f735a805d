package logs

import (
	"slices"
	"strings"

	"github.com/koopmand/koopmand/internal/fault"
)

// The headers of a long table, whose rows each hold a time, a signal's name and its value.
var (
	signalHeaders = strings.Split("signal,signal name,sig,variable,var,field,tag,tag name,tagname,channel,channel name,topic,"+
		"metric,parameter,param,quantity,key,name,sensor,sensor id,entity id,measurement,series,type,id", ",")
	valueHeaders = strings.Fields("value val reading data state")
)

func (h headings) isLong() bool {
	return h.first(signalHeaders...) >= 0 && h.first(valueHeaders...) >= 0
}

// widen gives each signal of a long table a column of its own.
func (r *reading) widen(t *table, long *frame, w wishes) (*frame, error) {
	if t.clock == nil {
		return nil, t.at(t.line).fault("expected a clock beside the signals' names and values, got %s; name it with ?time=HEADER",
			t.quoteAll())
	}
	if err := r.hold(len(long.signalNames), 20); err != nil {
		return nil, err
	}
	signals := headingsOf(long.signalNames)
	wanted := w.of(r.names...)
	for i := range wanted {
		wanted[i].position = 0
		// A signal has no position, which the remedy for a tie of columns would offer.
		if found, _ := signals.find(wanted[i]); len(found) > 1 {
			return nil, t.at(t.first).fault("expected one signal %s, got %d, such as %s and %s; choose with ?columns=name:signal",
				fault.Quote(wanted[i].header), len(found), signals.quote(found[0]), signals.quote(found[1]))
		}
	}
	bound, err := signals.bind(wanted, t.at(t.first))
	if err != nil {
		return nil, err
	}
	slots := slices.Repeat([]int{-1}, len(long.signalNames))
	for slot, signal := range bound {
		if signal >= 0 {
			slots[signal] = slot
			r.use(r.names[slot], signals.cells[signal])
		} else if w.alone || slices.Max(bound) < 0 {
			return nil, t.at(t.first).fault("expected a signal %s in column %s, got %s; map one to it with ?columns=name:signal",
				fault.Quote(wanted[slot].header), t.quote(t.signal), fault.Quote(strings.Join(signals.cells, ", ")))
		}
	}
	count := 0
	for i, signal := range long.signals {
		if slots[signal] >= 0 {
			long.move(count, i)
			count++
		}
	}
	if err := r.hold(count, len(r.names)); err != nil {
		return nil, err
	}
	wide := long.slice(0, count)
	wide.states = emptyRows(count, len(r.States))
	wide.inputs = emptyRows(count, len(r.Inputs))
	wide.scattered = true
	wide.units = make([]string, len(bound))
	for slot, signal := range bound {
		if signal >= 0 {
			wide.units[slot] = unitIn(signals.cells[signal])
		}
	}
	wide.has = make([]bool, len(bound))
	for i, signal := range wide.signals {
		wide.has[slots[signal]] = true
		value := long.states.Values[i]
		if isEmpty(value) {
			value = hole
		}
		*wide.cell(i, slots[signal]) = value
	}
	return wide, nil
}
