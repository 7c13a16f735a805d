package session

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/koopmand/koopmand/internal/fault"
)

// Limits on one session and one call. The manual states them too.
const (
	maxRobots       = 10_000
	maxSteps        = 1_000_000
	maxAnswer       = 16_000_000 // numbers in one answer
	maxName         = 200
	maxCoordinate   = 1e9
	maxHistoryBytes = 256 << 20

	// DefaultMaxModelBytes allows a centralized bilinear model of nine robots.
	DefaultMaxModelBytes = 256 << 20
)

// or returns the value that p points to, or the fallback.
func or[T any](p *T, fallback T) T {
	if p == nil {
		return fallback
	}
	return *p
}

// fill returns a copy of *p, or of the fallback, so that settings never share memory with a request.
func fill[T any](p *T, fallback T) *T { return new(or(p, fallback)) }

func checkRange[T int | float64](field string, value, low, high T) error {
	if value >= low && value <= high {
		return nil
	}
	return fault.Field(field, "expected a value from %v to %v, got %v", low, high, value)
}

func checkChoice[T ~string](field string, value T, choices ...T) error {
	if slices.Contains(choices, value) {
		return nil
	}
	quoted := make([]string, len(choices))
	for i, choice := range choices {
		quoted[i] = fmt.Sprintf("%q", choice)
	}
	return fault.Field(field, "expected %s, got %s", strings.Join(quoted, " or "), fault.Quote(string(value)))
}

func checkVector(field string, x []float64, length int, limit float64) error {
	if len(x) != length {
		return fault.Field(field, "expected %d numbers, got %d", length, len(x))
	}
	for i, v := range x {
		if !(math.Abs(v) <= limit) {
			return fault.Field(fmt.Sprintf("%s[%d]", field, i), "expected a number of size at most %g, got %g", limit, v)
		}
	}
	return nil
}

// checkMatrix checks that every row has the given width.
func checkMatrix(field string, rows [][]float64, width int, limit float64) error {
	uneven := func(row []float64) bool { return len(row) != len(rows[0]) }
	if len(rows) == width && width > 0 && len(rows[0]) != width && !slices.ContainsFunc(rows, uneven) {
		return fault.Field(field, "expected one sample a row, each of %d numbers, got %d rows of %d: the matrix looks transposed",
			width, len(rows), len(rows[0]))
	}
	for i, row := range rows {
		// The row's name is formatted only for the row at fault.
		if checkVector("", row, width, limit) != nil {
			return checkVector(fmt.Sprintf("%s[%d]", field, i), row, width, limit)
		}
	}
	return nil
}

// split cuts values into rows that share its memory.
func split(values []float64, count int) [][]float64 {
	rows := make([][]float64, count)
	for i := range rows {
		width := len(values) / count
		rows[i] = values[i*width:][:width:width]
	}
	return rows
}
