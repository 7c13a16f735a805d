package logs

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/koopmand/koopmand/internal/fault"
)

// perSecond gives the ticks in a second, by the unit's folded name.
var perSecond = func() map[string]float64 {
	all := map[string]float64{}
	for ticks, names := range map[float64]string{
		1:           "s sec secs second seconds",
		1e3:         "ms msec msecs millis millisec millisecond milliseconds",
		1e6:         "us μs usec usecs μsec micros microsec microsecond microseconds",
		1e9:         "ns nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds",
		1.0 / 60:    "min mins minute minutes",
		1.0 / 3600:  "h hr hrs hour hours",
		1.0 / 86400: "d day days",
	} {
		for name := range strings.FieldsSeq(names) {
			all[name] = ticks
		}
	}
	return all
}()

var (
	camelHump = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
	nonWord   = regexp.MustCompile(`[^\pL\pN]+`)
	// These may stand beside a clock's name, or in place of its unit.
	clockQualifiers = strings.Fields("utc gmt local iso unix epoch posix gps boot abs rel elapsed in since start")
	clockWords      = strings.Fields("t time timestamp datetime stamp")
	foreignClocks   = strings.Fields("zeit zeitstempel temps tiempo tempo tijd tid czas время 时间 時間")
	runningWords    = strings.Fields("epoch clock tout utc unix")
	// These make it the name of a duration.
	durationWords = strings.Fields("delta d step cycle loop solve solver cpu exec compute remaining dead rise")
)

// The ranks of a clock's names, best first.
const (
	plainClock    = iota // time, t [s]
	prefixedClock        // header.stamp, sim_time
	dateClock            // which may have a time beside it
	runningClock         // epoch and clock, which may be a counter or a signal
	doubtfulClock        // T, which may be a temperature
	notClock
)

// clockName returns how much a header sounds like a clock's, and the ticks in a second if it says.
func clockName(header string) (rank int, ticks float64) {
	name, unit := cutUnit(header)
	ticks = perSecond[fold(unit)]
	words := wordsOf(name)
	for len(words) > 1 {
		last := words[len(words)-1]
		if perSecond[last] == 0 && !slices.Contains(clockQualifiers, last) {
			break
		}
		ticks = cmp.Or(ticks, perSecond[last])
		words = words[:len(words)-1]
	}
	if len(words) == 0 || slices.ContainsFunc(words, func(w string) bool { return slices.Contains(durationWords, w) }) {
		return notClock, ticks
	}
	last := words[len(words)-1]
	switch {
	case last == "t" && unit != "" && ticks == 0:
		return notClock, 0
	case last == "t" && ticks == 0 && (len(words) > 1 || strings.Contains(name, "T")):
		return doubtfulClock, 0
	case slices.Contains(clockWords, strings.Join(words, "")):
		return plainClock, ticks
	case slices.Contains(clockWords, last), strings.HasSuffix(last, "timestamp"):
		return prefixedClock, ticks
	case last == "date":
		return dateClock, ticks
	case slices.Contains(runningWords, last):
		return runningClock, ticks
	case len(words) == 1 && len(last) > 3 && perSecond[last] >= 1: // seconds, millis
		return doubtfulClock, perSecond[last]
	case last == "ts" || last == "times" || last == "elapsed" || strings.HasSuffix(last, "time"):
		return doubtfulClock, ticks
	case unit != "" && ticks > 0, slices.Contains(foreignClocks, last):
		return doubtfulClock, ticks
	}
	return notClock, ticks
}

// clocks returns the columns that are named as clocks are, the likeliest first.
func (h headings) clocks() (columns []int) {
	var ranked [notClock + 1][]int
	for i, cell := range h.cells {
		if len(cell) <= 100 && strings.ContainsAny(cell, "tTsSeEkKxX([/рР时時") {
			rank, _ := clockName(cell)
			ranked[rank] = append(ranked[rank], i)
		}
	}
	columns = slices.Concat(ranked[:notClock]...)
	return columns[:min(len(columns), 20)]
}

// clock reads a column of times as seconds since a whole second near its start, so that a large count loses no digits.
type clock struct {
	column  int
	nanos   int     // a column of nanoseconds to add, as ROS writes; or −1
	date    *clock  // the column of days, if this one holds times of day
	ticks   float64 // in a second
	guessed bool    // the ticks are judged by the size of the numbers
	decimal mark    // or 0 for that of the other columns
	layout  string  // of dates, or empty for numbers
	origin  int64   // in seconds
}

const maxCount = 1e30 // of a clock's ticks

// seconds reads one cell.
func (c *clock) seconds(cell []byte, decimal mark) (float64, bool) {
	if c.layout != "" {
		return c.sinceOrigin(cell)
	}
	decimal = cmp.Or(c.decimal, decimal)
	if c.origin == 0 {
		value, ok := decimal.parse(cell)
		return value / c.ticks, ok && math.Abs(value) < maxCount
	}
	start := c.origin * int64(c.ticks)
	whole, end := scanDigits(cell, 0, 0)
	fraction, last := 0.0, end
	if end < len(cell) && cell[end] == byte(decimal) {
		fraction, last = decimal.scan(cell, end)
	}
	plain := last == len(cell) && !slices.Contains(cell, 'e') && !slices.Contains(cell, 'E')
	if plain && end > 0 && end <= maxDigits && whole < math.MaxInt64 {
		return (float64(int64(whole)-start) + fraction) / c.ticks, true
	}
	value, ok := decimal.parse(cell)
	return (value - float64(start)) / c.ticks, ok && math.Abs(value) < maxCount
}

// newClock works out how a column tells time from some of its cells. It returns nil if they are no times.
func newClock(column int, ticks float64, cells [][]byte) *clock {
	cells = slices.DeleteFunc(slices.Clone(cells), func(cell []byte) bool { return len(cell) == 0 || isMissing(cell) })
	if len(cells) == 0 {
		return nil
	}
	c := &clock{column: column, nanos: -1, ticks: ticks}
	for _, cell := range cells {
		_, pointed := point.parse(cell)
		_, commaed := comma.parse(cell)
		if pointed && !commaed {
			c.decimal = point
		} else if commaed && !pointed {
			c.decimal = comma
		}
	}
	var numbers []float64
	for _, cell := range cells {
		if number, ok := cmp.Or(c.decimal, point).parse(cell); ok {
			numbers = append(numbers, number)
		}
	}
	if 2*len(numbers) <= len(cells) {
		if !c.chooseLayout(cells) {
			return nil
		}
		return c
	}
	first := numbers[0]
	if ticks == 0 {
		// Seconds since 1970 stay below 1e11 for three thousand years.
		c.ticks = 1
		for c.ticks < 1e9 && first >= 1e11*c.ticks {
			c.ticks *= 1e3
		}
		c.guessed = c.ticks > 1
	}
	if c.ticks >= 1 && first >= 1e6 && first < 9e18 {
		c.origin = int64(first / c.ticks)
	}
	return c
}

// findClock sets the table's clock: the one that the user named, or else the likeliest of the columns that no name has taken.
func (r *reading) findClock(t *table) error {
	switch r.dialect.Time {
	case noClock:
		return nil
	case "":
	default:
		return r.namedClock(t)
	}
	r.guessClock(t)
	return r.checkOwnClocks(t)
}

// guessClock takes the likeliest column that is named as a clock, or else a first column of dates, as pandas writes its index.
func (r *reading) guessClock(t *table) {
	for _, column := range t.clocks() {
		if t.taken(column) {
			continue
		}
		rank, ticks := clockName(t.cells[column])
		c := newClock(column, cmp.Or(ticks, t.ticksBelow(column)), t.sampleOf(column))
		switch {
		case c == nil && rank < runningClock:
			r.warn(t.at(t.line), "column %s holds neither numbers nor dates of a known form, so it is not used as the clock",
				t.quote(column))
		case c == nil:
		case rank == runningClock && !runs(c.times(t.sampleOf(column))):
		case rank == doubtfulClock && !ticksEvenly(c.times(t.sampleOf(column))):
		case rank == prefixedClock && len(t.clocks()) > 1 && !mostlyOneWay(c.times(t.sampleOf(column))):
		default:
			t.setClock(c)
			return
		}
	}
	if t.taken(0) {
		return
	}
	index := newClock(0, 0, t.sampleOf(0))
	if index != nil && index.layout != "" && mostlyOneWay(index.times(t.sampleOf(0))) {
		t.setClock(index)
	}
}

// taken reports whether a column holds a state, an input or labels.
func (t *table) taken(column int) bool {
	return slices.Contains(t.columns, column) || column == t.label || column == t.signal
}

// namedClock follows ?time=, which may add a unit that the header lacks.
func (r *reading) namedClock(t *table) error {
	name := r.dialect.Time
	var given float64
	if bare, unit := cutUnit(name); !t.has(name) && perSecond[fold(unit)] > 0 {
		name = bare
		given = perSecond[fold(unit)]
	}
	wanted := wish{clock: true, header: name, position: positionOf(name)}
	columns, err := t.bind([]wish{wanted}, t.at(t.line))
	if err != nil {
		return err
	}
	column := columns[0]
	if column < 0 {
		return t.at(t.line).fault("expected a header with the clock %s that ?time= names, got %s",
			fault.Quote(name), t.quoteAll())
	}
	_, ticks := clockName(t.cells[column])
	c := newClock(column, cmp.Or(given, ticks, t.ticksBelow(column)), t.sampleOf(column))
	if c == nil {
		return t.at(t.first).fault("expected numbers, or dates like 2025-03-01 12:00:00, in the clock's column %s, got neither",
			t.quote(column))
	}
	t.setClock(c)
	return nil
}

func (t *table) setClock(c *clock) {
	t.clock = c
	t.addDate(c)
	name := t.cells[c.column]
	for _, pair := range [][2]string{{"sec", "nanosec"}, {"secs", "nsecs"}, {"sec", "nsec"}} {
		stem, found := strings.CutSuffix(name, pair[0])
		if found && c.nanos < 0 {
			c.nanos = slices.Index(t.cells, stem+pair[1])
		}
	}
}

// ticksBelow returns the ticks in a second that a row of units gives, or 0.
func (t *table) ticksBelow(column int) float64 {
	for _, row := range t.units {
		if column < len(row) {
			ticks := perSecond[fold(strings.Trim(string(row[column]), "[](){}"))]
			if ticks > 0 {
				return ticks
			}
		}
	}
	return 0
}

// times returns those of the cells that can be read.
func (c *clock) times(cells [][]byte) (times []float64) {
	for _, cell := range cells {
		time, ok := c.seconds(cell, point)
		if ok {
			times = append(times, time)
		}
	}
	return times
}
