package floor

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/plane"
)

// Map is a grid of square cells. The cell in column c and row r covers x from c·Cell and y from r·Cell.
type Map struct {
	Width  int
	Height int
	Cell   float64
	rows   []string
}

// The terrain of a MovingAI map. Swamp is passable from ordinary ground, and water is not.
const (
	passable = ".GS"
	blocked  = "@OTW"
)

// Free reports whether a robot may be in a cell. Nothing outside the map is free.
func (m *Map) Free(column, row int) bool {
	return column >= 0 && column < m.Width && row >= 0 && row < m.Height && strings.IndexByte(passable, m.rows[row][column]) >= 0
}

// ReadMap reads the text of a MovingAI .map file.
func ReadMap(text string, cell float64) (*Map, error) {
	m := &Map{Cell: cell}
	inBody := false
	number := 0
	text = strings.TrimPrefix(text, "\uFEFF")
	if !strings.Contains(text, "\n") {
		text = strings.ReplaceAll(text, "\r", "\n")
	}
	for line := range strings.Lines(text) {
		number++
		line = strings.TrimSpace(line)
		var err error
		switch {
		case line == "":
		case inBody:
			err = m.addRow(line, number)
		default:
			inBody, err = m.readHeader(line, number)
		}
		if err != nil {
			return nil, err
		}
	}
	switch {
	case !inBody:
		return nil, mapError(`expected the text of a MovingAI map, with the lines "type", "height", "width" and "map", got no line "map"`)
	case len(m.rows) < m.Height:
		return nil, mapError("expected %d rows, as its height says, got %d", m.Height, len(m.rows))
	}
	return m, nil
}

func mapError(format string, args ...any) error { return fault.Field("arena.map", format, args...) }

// readHeader takes in a line of the header, and reports whether it is the last.
func (m *Map) readHeader(line string, number int) (last bool, err error) {
	words := strings.Fields(strings.ToLower(line[:min(len(line), 100)]))
	size := map[string]*int{"height": &m.Height, "width": &m.Width}[words[0]]
	switch {
	case words[0] == "type":
		return false, nil
	case size != nil && len(words) == 2:
		if *size != 0 {
			return false, mapError("line %d: expected one %s, got a second", number, words[0])
		}
		if *size, err = strconv.Atoi(words[1]); err != nil || *size < 1 || *size > MaxCells {
			return false, mapError("line %d: expected a %s of 1 to %d cells, got %s", number, words[0], MaxCells, fault.Quote(words[1]))
		}
		return false, nil
	case words[0] != "map" || len(words) > 1:
		return false, mapError(`line %d: expected "type octile", "height N", "width N" or "map", got %s; `+
			"give the text of a MovingAI .map file, not its name", number, fault.Quote(line))
	case m.Height == 0 || m.Width == 0:
		return false, mapError(`line %d: expected a height and a width before "map", got one or none`, number)
	case m.Width > MaxCells/m.Height:
		return false, mapError("expected at most %d cells, got %d by %d", MaxCells, m.Width, m.Height)
	}
	return true, nil
}

func (m *Map) addRow(line string, number int) error {
	if len(m.rows) == m.Height {
		return mapError("line %d: expected %d rows, as its height says, got more", number, m.Height)
	}
	if at := strings.IndexFunc(line, func(r rune) bool { return !strings.ContainsRune(passable+blocked, r) }); at >= 0 {
		odd, _ := utf8.DecodeRuneInString(line[at:])
		return mapError("line %d, column %d: expected one of %s for a free cell or %s for a blocked one, got %q",
			number, at+1, passable, blocked, odd)
	}
	if len(line) != m.Width {
		return mapError("line %d: expected %d cells, as its width says, got %d", number, m.Width, len(line))
	}
	m.rows = append(m.rows, line)
	return nil
}

// sides are the steps to a cell's neighbours.
var sides = [4][2]int{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}

// addMap puts a wall along each straight run of the border between free and blocked cells.
func (f *Floor) addMap(m *Map) error {
	for row := range m.Height {
		for column := range m.Width {
			for _, side := range sides {
				f.addRun(m, column, row, side[0], side[1])
			}
		}
		if len(f.Walls) > MaxCorners {
			return mapError("expected at most %d corners between free and blocked cells, got more; use a coarser map", MaxCorners)
		}
	}
	if len(f.Walls) == 0 {
		return mapError("expected some free cells, got none")
	}
	return nil
}

// addRun adds the wall that begins at a free cell, if there is one, and has the blocked cells a step of (dx, dy) away.
func (f *Floor) addRun(m *Map, column, row, dx, dy int) {
	// It runs a quarter turn clockwise from that step, which keeps them on its left.
	borders := func(k int) bool { return m.Free(column+k*dy, row-k*dx) && !m.Free(column+k*dy+dx, row-k*dx+dy) }
	if !borders(0) || borders(-1) {
		return
	}
	length := 1
	for borders(length) {
		length++
	}
	inwards, along := plane.Vec{X: float64(dx), Y: float64(dy)}, plane.Vec{X: float64(dy), Y: float64(-dx)}
	from := plane.Vec{X: float64(column) + 0.5, Y: float64(row) + 0.5}.Add(inwards.Sub(along).Scale(0.5))
	end := from.Add(along.Scale(float64(length))).Scale(m.Cell)
	f.Walls = append(f.Walls, Wall{A: from.Scale(m.Cell), B: end, Item: Arena})
	if m.Free(column+length*dy, row-length*dx) {
		f.addCorner(end, along, inwards)
	}
}
