package logs

import (
	"bytes"
	"regexp"
	"slices"

	"github.com/koopmand/koopmand/internal/fault"
)

// These tell rows from what stands among them: comments, titles, footers, headers and a cut-off end.

var remark = regexp.MustCompile(`[ \t](#|//|% )`)

// isProse reports whether a line starts with a word, and has no value where a row would.
func (p *parser) isProse(cells [][]byte) bool {
	cells = filled(cells)
	if len(cells) == 0 || len(cells[0]) == 0 || isValue(cells[0]) || isMissing(cells[0]) || p.isHeader(cells) {
		return false
	}
	if !bytes.ContainsFunc(cells[0], isWordy) && len(cells[0]) < 3 { // what is left of a number
		return false
	}
	return len(cells) != p.least && p.delimiter == ' ' ||
		!slices.ContainsFunc(p.columns,
			func(column int) bool { return column >= 0 && column < len(cells) && isValue(cells[column]) })
}

// summaryWords start the rows that a spreadsheet adds below a table. The first few can hardly be a label.
var summaryWords = bytes.Fields([]byte("total totals subtotal grand sum average avg mean median min minimum max maximum " +
	"std stdev count"))

const plainSummaryWords = 5

// isSummary reports whether a row starts with a word such as Total, unlike the first row.
func (p *parser) isSummary(row []byte) bool {
	if len(row) == 0 || row[0] < 'A' && row[0] != '"' || p.signal == 0 {
		return false
	}
	words := summaryWords
	first := p.sample[0][0]
	if !p.numbered {
		words = words[:plainSummaryWords]
	}
	cell := bytes.Trim(row[:cellEnd(row, 0, p.delimiter)], "\": \r")
	if p.numbered || bytes.HasPrefix(cell, []byte("Grand ")) {
		cell, _, _ = bytes.Cut(cell, []byte(" "))
	}
	isCell := func(word []byte) bool { return bytes.EqualFold(word, cell) }
	return slices.ContainsFunc(words, isCell) && !isCell(first)
}

// hasRowNames reports whether the first rows all have one cell more than the header, and each a first cell of its own.
func (t *table) hasRowNames() bool {
	names := map[string]bool{}
	for _, row := range t.sample {
		if len(row) == len(t.cells)+1 {
			names[string(row[0])] = true
		}
	}
	return t.line >= 0 && len(names) > 2 && len(names) == len(t.sample)
}

// rowsEnd reports whether no row comes before the end of the file or the next header.
func (p *parser) rowsEnd() bool {
	rest := p.text[p.end-len(p.rest):]
	for range 30 {
		whole := firstLine(rest)
		if len(whole) == 0 || p.line >= 0 && bytes.Equal(tidy(whole), tidy(p.lines[p.line].text)) {
			return true
		}
		cells, _ := split(nil, whole, p.delimiter)
		_, commented := p.uncomment(whole)
		if !commented && len(filled(cells)) > 0 && !p.isProse(cells) {
			return false
		}
		rest = rest[len(whole):]
	}
	return false
}

// passOver notes what a comment or a repeated header says about the rows around it.
func (p *parser) passOver(text []byte, repeated bool, at place) error {
	cells, _ := split(p.scratch[:0], text, p.delimiter)
	cells = filled(cells)
	spaced := bytes.Fields(text)
	isRow := len(cells) >= p.least && len(cells) <= len(p.cells) && isValue(cells[max(slices.Max(p.columns), 0)%len(cells)])
	switch {
	case repeated:
		p.seam = p.seam || p.line >= 0 && bytes.Equal(tidy(text), tidy(p.lines[p.line].text))
	case p.isHeader(cells) || p.isHeader(spaced):
		inOrder := func(cell []byte, name string) bool { return string(cell) == name }
		if !slices.EqualFunc(cells, p.cells, inOrder) && !slices.EqualFunc(spaced, p.cells, inOrder) {
			return p.otherHeader(at)
		}
		p.seam = true
	case isRow:
		p.warn(at, "a row that is commented out was skipped")
		p.skipped++
		p.seam = true
	}
	return nil
}

// isHeader reports whether cells name all the columns in use.
func (p *parser) isHeader(cells [][]byte) bool {
	if len(cells) != len(p.cells) || len(cells) > 1000 {
		return false
	}
	return !slices.ContainsFunc(p.columns, func(column int) bool {
		return column >= 0 && !slices.ContainsFunc(cells, func(cell []byte) bool { return string(cell) == p.cells[column] })
	})
}

func (p *parser) otherHeader(at place) error {
	return at.fault("expected rows under one header, got another header that differs; send each table as a file of its own")
}

// withoutRemark drops a comment at the end of a row, unless the row needs those cells.
func (p *parser) withoutRemark(cells [][]byte, row []byte) [][]byte {
	found := remark.FindIndex(row)
	if found == nil {
		return cells
	}
	before, length := split(nil, row[:found[0]], p.delimiter)
	if length < 0 || len(before) < max(p.least, 1) || !isValue(before[len(before)-1]) {
		return cells
	}
	return before
}

// endsShort reports whether a last row ends in a used number that is shorter than those above it.
func (p *parser) endsShort(cells [][]byte) bool {
	column := len(cells) - 1
	if column >= len(p.slots) || p.slots[column] == unused || len(cells[column]) == 0 {
		return false
	}
	above := p.text[:bytes.LastIndexByte(p.text, '\n')+1]
	for range 5 {
		above = bytes.TrimSuffix(above, []byte("\n"))
		start := bytes.LastIndexByte(above, '\n') + 1
		row, _ := split(nil, above[start:], p.delimiter)
		if len(row) <= column || len(bytes.TrimLeft(row[column], "-")) <= len(bytes.TrimLeft(cells[column], "-")) {
			return false
		}
		above = above[:start]
	}
	return true
}

// suitsOtherMark reports whether a row failed only for want of the other decimal mark.
func (p *parser) suitsOtherMark(cells [][]byte) bool {
	return !p.certain && len(cells) >= p.least && !slices.ContainsFunc(p.columns, func(column int) bool {
		_, ok := p.decimal.other().parse(cells[max(column, 0)])
		return column >= 0 && !ok
	}) && slices.ContainsFunc(cells, func(cell []byte) bool { return bytes.IndexByte(cell, byte(p.decimal.other())) >= 0 })
}

// doubtFirstRow warns where a table seems to have no header, but its first row has a word above a column of values.
// Instruments number their channels, as in time,1,2, and such a header passes for a row.
func (r *reading) doubtFirstRow(t *table) {
	if t.line >= 0 || len(t.sample) < 2 {
		return
	}
	isWord := func(cell []byte) bool { return len(cell) > 0 && !isValue(cell) && !isMissing(cell) }
	for column, cell := range t.sample[0] {
		below := t.sampleOf(column)[1:]
		if isWord(cell) && slices.ContainsFunc(below, isValue) && !slices.ContainsFunc(below, isWord) {
			r.warn(t.at(t.first), "this line was read as values, though it has %s where the others have a number; "+
				"if it is a header, give its columns names that are no numbers", fault.Quote(string(cell)))
			return
		}
	}
}
