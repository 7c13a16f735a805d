package logs

import (
	"bytes"
	"context"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/gate"
)

// The header and the first row must come within so many lines.
const titleLines = 500

// line is one of the first lines of a file.
type line struct {
	text      []byte // without a comment mark
	offset    int
	commented bool
	data      bool // it holds values
}

// header is the row of a table that names its columns, and how the rows under it are split.
type header struct {
	headings
	line      int // from 0, or −1 if there is none
	first     int // the line of the first values, or the number of lines if there are none
	delimiter byte
	strict    bool // only the number of cells ties it to the rows
	found     int  // of the names sought
	fits      bool // the first row has as many cells
	commented bool
}

// opening is the first lines of a text.
type opening struct {
	text  []byte
	lines []line
	// marked says that the rows themselves start with a comment mark, as in #1, so the file has no comments.
	marked bool
}

// uncomment is the function of that name, if the file can have comments.
func (o opening) uncomment(text []byte) ([]byte, bool) {
	if o.marked {
		return text, false
	}
	return uncomment(text)
}

func openingOf(ctx context.Context, text []byte, file string) (opening, error) {
	o := opening{text: text}
	longest := 0
	for offset := 0; offset < len(text) && len(o.lines) < titleLines; {
		whole := firstLine(text[offset:])
		if len(whole) > maxLine {
			return o, place{source: file, row: len(o.lines) + 1}.fault("expected at most %d bytes, got %d", maxLine, len(whole))
		}
		rest, commented := uncomment(whole)
		o.lines = append(o.lines, line{text: rest, offset: offset, commented: commented})
		longest = max(longest, len(whole))
		offset += len(whole)
	}
	if err := gate.Claim(ctx, gate.Cost{Seconds: 1e-6, Bytes: 200}.Times(longest)); err != nil {
		return o, err
	}
	plain := func(l line) bool { return len(tidy(l.text)) > 0 && (!l.commented || l.text[0] == ' ') }
	o.marked = len(o.lines) > 2 && !o.lines[0].commented && !slices.ContainsFunc(o.lines[1:], plain)
	for i, l := range o.lines {
		l.text, l.commented = o.uncomment(firstLine(text[l.offset:]))
		o.lines[i] = l
		if err := ctx.Err(); err != nil {
			return o, err
		}
		cells, _ := split(nil, o.window(i), delimiterOf(o.window(i)))
		o.lines[i].data = !l.commented && holdsValues(cells)
	}
	return o, nil
}

// window returns a line and a little more. A quoted cell may hold a line break, but a stray quote must not pull in the file.
func (o opening) window(i int) []byte {
	rest := o.text[o.lines[i].offset:]
	return rest[:min(len(rest), len(firstLine(rest))+4096)]
}

// delimiterOf guesses how a row of values is split.
func delimiterOf(row []byte) byte {
	for _, delimiter := range []byte(";\t|, ") {
		cells, _ := split(nil, row, delimiter)
		if len(cells) > 1 && slices.ContainsFunc(cells, isValue) {
			return delimiter
		}
	}
	return ';'
}

var (
	wideSpace  = regexp.MustCompile(`\s{2,}|\t`)
	spacedUnit = regexp.MustCompile(`[^\s\[(]+\s*(\[[^\]]*\]|\([^)]*\))|\S+`)
	caption    = regexp.MustCompile(`(?i)^\s*(columns?|fields?|format|header|variables)\s*[:=]\s*`)
)

// splitting is one way to part a header into names.
type splitting struct {
	cells     []string
	delimiter byte
}

// splittings returns the ways to read a line as a header.
func (o opening) splittings(i int) (all []splitting) {
	l := o.lines[i]
	whole := firstLine(o.text[l.offset:])
	windows := [][]byte{o.window(i)}
	if l.commented { // though a name may start with # or % too
		windows = [][]byte{caption.ReplaceAll(l.text, nil), whole}
	}
	for _, window := range windows {
		for _, delimiter := range []byte(delimiters) {
			cells, length := split(nil, window, delimiter)
			if length < 0 || delimiter != ';' && len(cells) < 2 || delimiter == ' ' && l.commented && bytes.Equal(window, whole) {
				continue
			}
			s := splitting{delimiter: delimiter}
			for _, cell := range filled(cells) {
				s.cells = append(s.cells, strings.ReplaceAll(string(cell), `""`, `"`))
			}
			all = append(all, s)
		}
	}
	text := string(tidy(firstLine(windows[0])))
	if strings.Contains(text, " ") {
		all = append(all, splitting{wideSpace.Split(text, -1), ' '}, splitting{spacedUnit.FindAllString(text, -1), ' '})
	}
	return all
}

// headerAt returns a line as a header, with the delimiter that gives the first row of values as many cells.
func (o opening) headerAt(i int, s splitting) header {
	h := header{headings: headingsOf(s.cells), line: i, first: i + 1, delimiter: s.delimiter, commented: o.lines[i].commented}
	for h.first < len(o.lines) && !o.lines[h.first].data {
		h.first++
	}
	h.strict = s.delimiter == ' '
	if h.first == len(o.lines) {
		return h
	}
	row := o.window(h.first)
	choices := []byte{s.delimiter}
	switch {
	case len(s.cells) == 1:
		h.fits = delimiterOf(firstLine(row)) == ';' || !h.commented
		return h
	case s.delimiter == ' ':
		choices = []byte("\t ;|,")
	case bytes.IndexByte(firstLine(row), s.delimiter) < 0:
		choices = []byte("\t;|, ")
	}
	for _, delimiter := range choices {
		cells, _ := split(nil, row, delimiter)
		if len(filled(cells)) <= len(s.cells) && len(s.cells) <= len(cells) && slices.ContainsFunc(cells, isValue) {
			h.fits = true
			h.strict = h.strict || delimiter != s.delimiter
			h.delimiter = delimiter
			break
		}
	}
	return h
}

// beats reports whether a header is likelier than one found before it. A title or a comment may mention the names too.
func (h header) beats(other header) bool {
	switch {
	case h.found != other.found:
		return h.found > other.found
	case h.first != other.first:
		return h.fits && !other.fits && other.strict
	case h.line != other.line && h.commented != other.commented && !h.strict:
		return other.commented || h.fits && !other.fits
	case h.fits != other.fits:
		return h.fits
	case h.line == other.line:
		return !h.strict && len(h.cells) > len(other.cells)
	}
	return other.commented || !h.commented
}

// numbered reports whether a line of numbers is a header all the same: 0,1,2 as pandas writes, or names that are no positions.
func numbered(cells []string, wanted []wish) bool {
	if slices.ContainsFunc(wanted, func(w wish) bool {
		return (w.position == 0 || w.position > len(cells)) && slices.Contains(cells, w.header)
	}) {
		return true
	}
	if len(cells) > 0 && cells[0] == "" {
		cells = cells[1:]
	}
	for i, cell := range cells {
		if cell != strconv.Itoa(i) {
			return false
		}
	}
	return len(cells) > 1
}

// findHeader returns the line that holds the most of the names, or else what the positions given call for.
func (o opening) findHeader(ctx context.Context, wanted []wish) (header, error) {
	best := header{line: -1}
	named := 0 // the wishes that only a header can meet
	for _, w := range wanted {
		if w.position == 0 && w.header != "" {
			named++
		}
	}
	sawValues := false
	for i, l := range o.lines {
		if err := ctx.Err(); err != nil {
			return best, err
		}
		if best.found >= max(named, 1) && best.fits && i >= best.first {
			break
		}
		if l.data && sawValues && !bytes.ContainsFunc(l.text, isWordy) {
			continue
		}
		for _, s := range o.splittings(i) {
			wordy := slices.ContainsFunc(s.cells, func(cell string) bool { return cell != "" && !isValue([]byte(cell)) })
			if !wordy && (l.commented || sawValues || !numbered(s.cells, wanted)) {
				continue
			}
			h := o.headerAt(i, s)
			h.found = h.count(wanted, l.data && wordy)
			if h.found > 0 && h.beats(best) {
				best = h
			}
		}
		sawValues = sawValues || l.data
	}
	if best.found > 0 {
		return best, nil
	}
	return o.unnamedHeader(wanted)
}

// isWordy reports whether a character is no part of a row of plain numbers.
func isWordy(r rune) bool { return !strings.ContainsRune(digits+delimiters+"+-.eE\r\n", r) }

// count returns how many of the names a header holds. In what may be a row of values, a number is no name.
func (h header) count(wanted []wish, amongValues bool) (found int) {
	for _, w := range wanted {
		if h.has(w.header) && (!amongValues || w.position == 0) {
			found++
		}
	}
	switch {
	case amongValues && found < len(wanted): // as in a row of a long table
		return 0
	case found == 0 && h.isLong():
		return len(wanted)
	}
	return found
}

// typicalRow returns the last but one of the rows, which cannot be cut off, unless the middle one's
// shape is commoner. A title or a footer may hold numbers too.
func (o opening) typicalRow(rows []int) []byte {
	shapes := make([][2]int, len(rows))
	counts := map[[2]int]int{}
	for k, i := range rows {
		delimiter := delimiterOf(o.lines[i].text)
		cells, _ := split(nil, o.lines[i].text, delimiter)
		shapes[k] = [2]int{int(delimiter), len(cells)}
		counts[shapes[k]]++
	}
	typical := max(len(rows)-2, 0)
	if middle := len(rows) / 2; counts[shapes[middle]] > counts[shapes[typical]] {
		typical = middle
	}
	return o.lines[rows[typical]].text
}

// unnamedHeader finds the first row of values, and the header above it if there is one, without help from any name.
func (o opening) unnamedHeader(wanted []wish) (header, error) {
	if !slices.ContainsFunc(o.lines, func(l line) bool { return len(tidy(l.text)) > 0 }) {
		return header{}, fault.Field("body", "expected a table with a header, got no text")
	}
	var rows []int
	for i, l := range o.lines {
		if l.data {
			rows = append(rows, i)
		}
	}
	if len(rows) == 0 {
		return o.headerAt(0, splitting{[]string{string(tidy(o.lines[0].text))}, ';'}), nil
	}
	typical := o.typicalRow(rows)
	h := header{line: -1, delimiter: delimiterOf(typical), strict: true, fits: true}
	model, _ := split(nil, typical, h.delimiter)
	for _, i := range rows {
		h.first = i
		cells, _ := split(nil, o.lines[i].text, h.delimiter)
		holdsValue := func(w wish) bool { return w.position > 0 && w.position <= len(cells) && isValue(cells[w.position-1]) }
		if len(cells) == len(model) || slices.ContainsFunc(wanted, holdsValue) && len(cells) > len(model) {
			break
		}
	}
	h.headings = headingsOf(make([]string, len(model)))
	for i := h.first - 1; i >= max(h.first-3, 0); i-- {
		for _, s := range o.splittings(i) {
			above := o.headerAt(i, s)
			better := h.line < 0 || len(h.clocks()) == 0 && len(above.clocks()) > 0 || i < h.line && !above.strict &&
				!above.commented
			if above.fits && above.first == h.first && above.delimiter == h.delimiter && len(s.cells) >= len(filled(model)) &&
				better {
				h = above
			}
		}
	}
	return h, nil
}
