package logs

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"
)

// Scopes and loggers may give each signal a clock of its own: time,y,time,u. One clock then cannot speak for the row.

// serial is what programs add to a header that comes again: time.1, time_2, time2.
var serial = regexp.MustCompile(`[._ ]*\d+$`)

func wordsOf(name string) []string {
	return strings.Fields(fold(nonWord.ReplaceAllString(camelHump.ReplaceAllString(name, "$1 $2"), " ")))
}

// ownClock returns the clock in a column that is named as the table's is, or after a signal in use, as time_u is. Else it is nil.
func (t *table) ownClock(column int, signals []string) *clock {
	name, unit := cutUnit(serial.ReplaceAllString(t.cells[column], ""))
	own := false
	if t.clock != nil {
		main, _ := cutUnit(t.cells[t.clock.column])
		own = name != "" && name == main && (name != "t" && name != "T" || t.cells[column] == t.cells[t.clock.column] ||
			strings.Contains(t.cells[column], "."))
	}
	_, ticks := clockName(name)
	whole, _ := cutUnit(t.cells[column])
	spaced := " " + strings.Join(wordsOf(whole), " ") + " "
	for _, signal := range signals {
		if !own && strings.Contains(spaced, signal) {
			var rank int
			rank, ticks = clockName(strings.Replace(spaced, signal, " ", 1))
			own = rank == plainClock
		}
	}
	if !own {
		return nil
	}
	c := newClock(column, cmp.Or(perSecond[fold(unit)], ticks, t.ticksBelow(column)), t.sampleOf(column))
	if c == nil || !mostlyOneWay(c.times(t.sampleOf(column))) {
		return nil
	}
	return c
}

// checkOwnClocks refuses a table whose signals have clocks that disagree.
func (r *reading) checkOwnClocks(t *table) error {
	if t.line < 0 || t.signal >= 0 || len(t.cells) > 500 {
		return nil
	}
	var signals []string
	for _, column := range t.columns {
		if column >= 0 {
			name, _ := cutUnit(t.cells[column])
			signals = append(signals, " "+strings.Join(wordsOf(name), " ")+" ")
		}
	}
	for column := range t.cells {
		if t.taken(column) || t.clock != nil && column == t.clock.column {
			continue
		}
		own := t.ownClock(column, signals)
		switch {
		case own == nil:
		case t.clock == nil:
			t.setClock(own)
		case t.agrees(own):
			r.warn(t.at(t.line), "the clock %s in column %d agrees with %s in the first rows, and was not read further",
				t.quote(column), column+1, t.quote(t.clock.column))
		default:
			return t.at(t.line).fault("expected one clock for a row, got %s in column %d and %s in column %d, which differ; "+
				"send each signal with its clock as a file of its own, or choose one for all, as in ?time=%s",
				t.quote(t.clock.column), t.clock.column+1, t.quote(column), column+1, t.positionKey(t.clock.column))
		}
	}
	return nil
}

// agrees reports whether a clock is within a tenth of a step of the table's, in the first rows.
func (t *table) agrees(other *clock) bool {
	times := t.clock.times(t.sampleOf(t.clock.column))
	tolerance := trailing * cadenceOf(times).step
	shift := float64(other.origin - t.clock.origin)
	return slices.EqualFunc(times, other.times(t.sampleOf(other.column)), func(a, b float64) bool {
		return math.Abs(b+shift-a) <= tolerance
	})
}
