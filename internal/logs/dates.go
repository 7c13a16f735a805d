package logs

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

var (
	looksDated = regexp.MustCompile(`^(\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}|\d+:\d\d)`)
	// A time of day or a stopwatch's reading, as in 12:00:01.5, 59:59.9 and pandas' 0 days 00:00:01.
	stopwatch = regexp.MustCompile(`^(?:(\d{1,6}) days?,? )?(?:(\d{1,6}):)?(\d{1,6}):(\d\d(?:[.,]\d+)?)$`)
)

const (
	stopwatchLayout = "stopwatch"
	halfDayLayout   = "3:04:05 PM"
	minuteLayout    = "15:04"
	secondsADay     = 86400
)

// layouts are the forms of a date. Package time accepts a fraction after the seconds of any.
var layouts = func() []string {
	all := []string{time.RFC3339, stopwatchLayout, halfDayLayout, "20060102T150405", "20060102T150405Z0700",
		time.ANSIC, time.RFC1123}
	for _, day := range []string{
		"2006-1-2", "2006/1/2", "2006.1.2", "2.1.2006", "1/2/2006", "2/1/2006", "2-1-2006", "1-2-2006", "2.1.06", "1/2/06",
		"2/1/06", "2-Jan-2006", "2-Jan-06", "2 Jan 2006", "Jan 2, 2006", "January 2, 2006", "2 January 2006",
	} {
		all = append(all, day)
		for _, hour := range []string{" 15:04:05", " 15:04", " 3:04:05 PM", " 3:04 PM", ", 15:04:05", ", 3:04:05 PM",
			"_15-04-05"} {
			all = append(all, day+hour)
		}
	}
	for _, stamp := range []string{"2006-01-02T15:04:05", "2006-01-02 15:04:05", "2006-01-02T15:04"} {
		for _, zone := range []string{"", "Z07:00", "Z0700", "Z07", " Z07:00", " Z0700", " MST", " -0700 MST"} {
			all = append(all, stamp+zone)
		}
	}
	return all
}()

func parseDate(layout, cell string) (time.Time, bool) {
	if layout != stopwatchLayout {
		date, err := time.Parse(layout, cell)
		return date, err == nil
	}
	parts := stopwatch.FindStringSubmatch(cell)
	if parts == nil {
		return time.Time{}, false
	}
	seconds := 0.0
	for i, length := range []float64{86400, 3600, 60, 1} {
		count, _ := strconv.ParseFloat(strings.Replace(parts[i+1], ",", ".", 1), 64) // a part left out is 0
		seconds += count * length
	}
	whole, fraction := math.Modf(seconds)
	return time.Unix(int64(whole), int64(math.Round(fraction*1e9))), true
}

// chooseLayout takes the layout that reads the most cells. Of day first and month first, the right one spans less time.
func (c *clock) chooseLayout(cells [][]byte) bool {
	most := 0
	shortest := math.Inf(1)
	for _, layout := range layouts {
		start, ok := parseDate(layout, string(cells[0]))
		if !ok {
			continue
		}
		trial := clock{layout: layout, origin: start.Unix()}
		var times []float64
		for _, cell := range cells {
			date, ok := parseDate(layout, string(cell))
			if ok {
				times = append(times, trial.since(date))
			}
		}
		span := slices.Max(times) - slices.Min(times)
		if len(times) > most || len(times) == most && span < shortest {
			most = len(times)
			shortest = span
			c.layout = layout
			c.origin = trial.origin
		}
	}
	return most > 0
}

// addDate joins a column of days to a clock that holds times of day.
func (t *table) addDate(c *clock) {
	if c.layout != stopwatchLayout && c.layout != halfDayLayout {
		return
	}
	// The first rows may all be of one day, which does not tell day first from month first.
	text := bytes.TrimRight(t.text, unseen)
	last, _ := split(nil, text[bytes.LastIndexByte(text, '\n')+1:], t.delimiter)
	for _, column := range t.clocks() {
		if column == c.column || t.taken(column) {
			continue
		}
		cells := t.sampleOf(column)
		if column < len(last) {
			cells = append(cells, last[column])
		}
		date := newClock(column, 0, cells)
		if date == nil || !date.holdsDays(cells) {
			continue
		}
		c.date = date
		// Beside a date, 10:30 is no stopwatch's reading.
		start, ok := parseDate(minuteLayout, string(t.sampleOf(c.column)[0]))
		if ok {
			c.layout = minuteLayout
			c.origin = start.Unix()
		}
		return
	}
}

// holdsDays reports whether cells are dates with no time of day.
func (c *clock) holdsDays(cells [][]byte) bool {
	return c.layout != "" && c.layout != stopwatchLayout && c.origin%secondsADay == 0 &&
		!slices.ContainsFunc(c.times(cells), func(time float64) bool { return math.Mod(time, secondsADay) != 0 })
}

func (c *clock) since(date time.Time) float64 {
	return float64(date.Unix()-c.origin) + float64(date.Nanosecond())/1e9
}

// sinceOrigin reads a date. Some programs leave out a time of midnight, or seconds that are zero.
func (c *clock) sinceOrigin(cell []byte) (float64, bool) {
	text := string(cell)
	date, ok := parseDate(c.layout, text)
	if ok || !looksDated.Match(cell) {
		return c.since(date), ok
	}
	day, _, _ := strings.Cut(strings.Replace(c.layout, "T15", " ", 1), " ")
	for i := 0; !ok && i < len(layouts); i++ {
		if strings.HasPrefix(layouts[i], day) {
			date, ok = parseDate(layouts[i], text)
		}
	}
	return c.since(date), ok
}
