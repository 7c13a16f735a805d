package logs

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/koopmand/koopmand/api"
)

// shownCells is how many of a column's first cells are shown, each cut to shownLength characters.
const (
	shownCells  = 5
	shownLength = 40
)

// Columns returns what a file offers as states and inputs, judged by its first rows.
func Columns(ctx context.Context, file File, charset string) ([]api.Column, error) {
	t, err := openTable(ctx, file, charset, opening.anyHeader)
	if err != nil {
		return nil, err
	}
	if len(t.sample) == 0 {
		return nil, t.noRows()
	}
	(&reading{ctx: ctx}).guessClock(t)
	var columns []api.Column
	for column, header := range t.cells {
		c := describeColumn(header, t.sampleOf(column))
		c.Key = t.key(column)
		c.Clock = t.clock != nil && t.clock.column == column
		columns = append(columns, c)
	}
	if t.isLong() && t.clock != nil {
		columns = t.signals(columns)
	}
	nameColumns(columns)
	return columns, nil
}

// anyHeader finds the header where no name is known.
func (o opening) anyHeader() (header, error) {
	h, err := o.unnamedHeader(nil)
	if err != nil || h.line >= 0 {
		return h, err
	}
	for _, s := range o.splittings(h.first) { // pandas numbers its columns
		if numbered(s.cells, nil) {
			return o.headerAt(h.first, s), nil
		}
	}
	for _, s := range o.splittings(max(h.first-1, 0)) { // the last columns may be empty in every row
		if s.delimiter == h.delimiter && s.delimiter != ' ' && len(s.cells) > len(h.cells) {
			return o.headerAt(max(h.first-1, 0), s), nil
		}
	}
	return h, nil
}

func describeColumn(header string, cells [][]byte) api.Column {
	c := api.Column{Header: header, Key: header, First: []string{}}
	numbers, words := 0, 0
	for _, cell := range cells {
		if len(c.First) < shownCells {
			c.First = append(c.First, fmt.Sprintf("%.*s", shownLength, cell))
		}
		cell, _, _ = bytes.Cut(cell, []byte(" #")) // a remark
		_, logical := truth(cell)
		if logical || isNumber(cell) {
			numbers++
		} else if len(cell) > 0 && !isMissing(cell) {
			words++
		}
	}
	c.Numeric = numbers > words
	return c
}

// signals returns the clock of a long table, and a column for each signal. Where a signal's name is a number, it is no long table.
func (t *table) signals(columns []api.Column) []api.Column {
	signal, value := t.headings.first(signalHeaders...), t.headings.first(valueHeaders...)
	if columns[signal].Numeric {
		return columns
	}
	var names []string
	cells := map[string][][]byte{}
	for _, row := range t.sample {
		if max(signal, value) >= len(row) {
			continue
		}
		name := string(row[signal])
		if cells[name] == nil {
			names = append(names, name)
		}
		cells[name] = append(cells[name], row[value])
	}
	columns = slices.DeleteFunc(columns, func(c api.Column) bool { return !c.Clock })
	for _, name := range names {
		columns = append(columns, describeColumn(name, cells[name]))
	}
	return columns
}

// nameColumns gives each column a name that a session accepts, and that no other has.
func nameColumns(columns []api.Column) {
	taken := map[string]bool{}
	for i := range columns {
		bare, _ := cutUnit(columns[i].Header)
		name := strings.Trim(nonWord.ReplaceAllString(fmt.Sprintf("%.*s", shownLength, bare), "_"), "_")
		if strings.Trim(name, digits) == "" {
			name = fmt.Sprintf("column_%d", i+1)
		}
		for taken[name] {
			name += fmt.Sprintf("_%d", i+1)
		}
		taken[name] = true
		columns[i].Name = name
	}
}
