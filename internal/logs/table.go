package logs

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/koopmand/koopmand/internal/fault"
)

// The sample that a table is judged by has at most so many rows and cells.
const (
	sampleRows  = 300
	sampleCells = 10_000
)

// table is a file whose header has been found: all that is needed to read its rows.
type table struct {
	header
	opening
	file     string
	units    [][][]byte      // the rows between the header and the values
	sample   [][][]byte      // the first rows
	repeats  map[string]bool // the lines above the values, which come again where files were joined
	least    int             // cells in a row
	columns  []int           // of each state, next state and input, or −1
	states   int             // of those columns, next states included
	label    int             // the column of episodes, or −1
	signal   int             // the column that names each row's signal, or −1
	clock    *clock
	numbered bool // the first column holds values, not words
}

// at names a line, counted from 0.
func (t *table) at(line int) place { return place{source: t.file, row: max(line, 0) + 1} }

func (t *table) quoteAll() string { return fault.Quote(strings.Join(t.cells, ", ")) }

// openTable finds a file's header, and splits its first rows.
func openTable(ctx context.Context, file File, charset string, find func(opening) (header, error)) (*table, error) {
	text, err := tableText(ctx, file, charset)
	if err != nil {
		return nil, err
	}
	t := &table{file: file.Name, label: -1, signal: -1}
	t.opening, err = openingOf(ctx, text, file.Name)
	if err != nil {
		return nil, err
	}
	t.header, err = find(t.opening)
	if err != nil {
		return nil, err
	}
	t.takeSample()
	return t, nil
}

func (t *table) noRows() error {
	return t.at(t.line).fault("expected rows of numbers after this header, got none")
}

// table reads one file.
func (r *reading) table(file File, w wishes) (*frame, error) {
	byNames := func(o opening) (header, error) { return o.findHeader(r.ctx, w.of(r.names...)) }
	t, err := openTable(r.ctx, file, r.dialect.Charset, byNames)
	if err != nil {
		return nil, err
	}
	err = r.bindColumns(t, w)
	doubt := t.splitHeader(r.dialect.Columns)
	switch {
	case errors.As(err, new(*lack)) && doubt != "":
		return nil, &lack{t.at(t.line).fault("expected a column for each name, got too few, since %s", doubt)}
	case err != nil:
		return nil, err
	case doubt != "":
		r.warn(t.at(t.line), "%s", doubt)
	}
	r.doubtFirstRow(t)
	if !r.Regression && t.states <= len(r.States) {
		if err := cmp.Or(r.findClock(t), r.checkUnlabelled(t)); err != nil {
			return nil, err
		}
	}
	if err := r.checkShape(t); err != nil {
		return nil, err
	}
	f, err := r.rows(t)
	if err != nil {
		return nil, err
	}
	if t.clock != nil {
		f.clock = t.name(t.clock.column)
		f.origin = t.clock.origin
		if date := t.clock.date; date != nil {
			f.clock = t.name(date.column) + " + " + f.clock
			f.origin = date.origin + (f.origin%secondsADay+secondsADay)%secondsADay
		}
		r.use(r.clockKey(), f.clock)
	}
	for _, column := range t.columns {
		f.units = append(f.units, t.unitOf(column))
	}
	if t.signal >= 0 {
		return r.widen(t, f, w)
	}
	return f, nil
}

// clockKey is the clock's name in the answer, which must not be that of a state.
func (r *reading) clockKey() string {
	key := "time"
	for slices.Contains(r.names, key) {
		key = "_" + key
	}
	return key
}

const betweenHeaders = " | "

// use tells the user of a header that was used. Files may differ.
func (r *reading) use(name, header string) {
	before := r.log.Columns[name]
	switch {
	case before == "":
		r.log.Columns[name] = header
		r.headers[name] = header
	case !slices.Contains(strings.Split(before, betweenHeaders), header) && before != header:
		r.log.Columns[name] = before + betweenHeaders + header
	}
}

// offsetOf returns where one of the first lines starts, or where they end.
func (o opening) offsetOf(line int) int {
	if line < len(o.lines) {
		return o.lines[line].offset
	}
	last := o.lines[len(o.lines)-1].offset
	return last + len(firstLine(o.text[last:]))
}

// takeSample splits the rows of units and the first rows of values.
func (t *table) takeSample() {
	t.repeats = map[string]bool{}
	for i, l := range t.lines[:t.first] {
		t.repeats[string(tidy(firstLine(t.text[l.offset:])))] = true
		if i > t.line && t.line >= 0 && len(t.units) < 5 {
			cells, _ := split(nil, l.text, t.delimiter)
			t.units = append(t.units, cells)
		}
	}
	text := t.text[t.offsetOf(t.first):]
	for count, tries := 0, 0; len(text) > 0 && tries < sampleRows && (count < sampleCells || tries < 3); tries++ {
		cells, length := split(nil, text, t.delimiter)
		_, commented := t.uncomment(text)
		if commented || length < 0 {
			length = len(firstLine(text))
		} else if slices.ContainsFunc(cells, isValue) {
			t.sample = append(t.sample, cells)
		}
		count += len(cells)
		text = text[length:]
	}
}

// sampleOf returns the first cells of a column.
func (t *table) sampleOf(column int) (cells [][]byte) {
	for _, row := range t.sample {
		if column < len(row) {
			cells = append(cells, row[column])
		}
	}
	return cells
}

// bindColumns finds the column of each name, and those of next states or episodes.
func (r *reading) bindColumns(t *table, w wishes) error {
	// An optional column is used where it is mapped or present, and not taken already.
	present := func(name string) bool {
		return !r.Regression && !slices.Contains(r.names, name) && (w.mapped[name] != "" || t.has(name))
	}
	names := r.names
	t.states = len(r.States)
	paired := slices.ContainsFunc(r.nextNames(), present)
	labelled := !paired && present(episodeColumn)
	if paired {
		names = slices.Concat(r.States, r.nextNames(), r.Inputs)
		t.states *= 2
	} else if labelled {
		names = append(slices.Clone(names), episodeColumn)
		if err := t.checkLabelTie(w.of(episodeColumn)[0]); err != nil {
			return err
		}
	}
	wanted := w.of(names...)
	columns, err := t.bind(wanted, t.at(t.line))
	if err != nil {
		return err
	}
	for i, column := range columns {
		if column >= 0 && t.isClockMistakenFor(wanted[i], column) {
			columns[i] = -1
		}
	}
	t.columns = columns
	if labelled {
		t.label = columns[len(r.names)]
		t.columns = columns[:len(r.names)]
	}
	none := slices.Max(t.columns) < 0
	long := none && t.isLong() && !r.Regression
	for i, column := range columns {
		needed := w.alone || paired || r.Regression || none && wanted[i].header != ""
		switch {
		case column >= 0:
			r.use(names[i], t.name(column))
		case needed && (!long || i == len(r.names)):
			return &lack{t.lacks(wanted[i])}
		}
	}
	if long {
		t.signal = t.headings.first(signalHeaders...)
		t.columns = []int{t.headings.first(valueHeaders...)}
		t.states = 1
	}
	return nil
}

// isClockMistakenFor reports whether the name T would take a column t that counts up.
func (t *table) isClockMistakenFor(w wish, column int) bool {
	name, _ := cutUnit(t.cells[column])
	if name != "t" || w.header != "T" {
		return false
	}
	c := newClock(column, 1, t.sampleOf(column))
	if c == nil {
		return false
	}
	times := c.times(t.sampleOf(column))
	return slices.IsSorted(times) || ticksEvenly(times)
}

// lacks words why a column was not found.
func (t *table) lacks(w wish) error {
	switch {
	case bytes.HasPrefix(tidy(t.lines[0].text), []byte("{")):
		return t.at(0).fault("expected a table, got JSON; send JSON as the whole body, and as one object")
	case w.position > 0:
		return t.at(t.first).fault("expected a column at position %d, got rows of %d cells", w.position, len(t.cells))
	case t.line < 0:
		return t.at(t.first).fault("expected a header with a column %s, got values with no header above them; "+
			"give each name's position from 1, as in ?columns=name:2", fault.Quote(w.header))
	}
	remedy := "map another header to it with ?columns=name:header"
	if strings.ContainsFunc(w.header, func(r rune) bool { return r > '~' }) {
		remedy += ", or if accents look wrong give the file's code page, as in Content-Type: text/csv; charset=windows-1250"
	}
	return t.at(t.line).fault("expected a header with a column %s, got %s; %s", fault.Quote(w.header), t.quoteAll(), remedy)
}

// checkShape settles how many cells a row needs, and warns of what was assumed about the first lines.
func (r *reading) checkShape(t *table) error {
	for i := t.line + 1; i < t.first; i++ {
		l := t.lines[i]
		cells, _ := split(nil, l.text, t.delimiter)
		cells = filled(cells)
		// Missing values are no units, so the rows start there.
		if !l.commented && len(cells) > 0 &&
			!slices.ContainsFunc(cells, func(cell []byte) bool { return !isMissing(cell) && len(cell) > 0 }) &&
			bytes.ContainsAny(l.text, "Nn") {
			t.first = i
		} else if !l.commented && len(cells) > 0 && t.line >= 0 && !strings.Contains(strings.Join(t.cells, ""), "\n") {
			r.warn(t.at(i), "%s holds no values, so it was taken for units and left out", fault.Quote(string(tidy(l.text))))
		}
	}
	if len(t.sample) == 0 {
		return t.noRows()
	}
	if t.line >= 0 && t.lines[t.line].data && !bytes.ContainsFunc(t.lines[t.line].text, isWordy) {
		r.warn(t.at(t.line), "the numbers %s were taken for a header, so ?columns= goes by them and not by position",
			t.quoteAll())
	}
	if t.clock != nil && t.clock.guessed && r.Dt > 0 {
		r.warn(t.at(t.first), "by its size, the clock %s was taken to count %g to the second",
			t.quote(t.clock.column), t.clock.ticks)
	}
	t.numbered = isValue(t.sample[0][0])
	t.least = len(t.cells)
	var widths []int
	for _, row := range t.sample {
		widths = append(widths, len(row))
	}
	slices.Sort(widths)
	usual := widths[len(widths)/2]
	needed := max(slices.Max(t.columns), t.label, t.signal) + 1
	if t.clock != nil {
		needed = max(needed, t.clock.column+1, t.clock.nanos+1)
		if t.clock.date != nil {
			needed = max(needed, t.clock.date.column+1)
		}
	}
	if !t.strict && needed <= usual && usual < t.least {
		t.least = usual
		r.warn(t.at(t.line), "the rows have %d cells and the header %d, so its last columns, from %s, were taken to be empty",
			usual, len(t.cells), t.quote(usual))
	}
	return nil
}
