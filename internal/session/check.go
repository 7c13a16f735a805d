package session

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/koopmand/koopmand/internal/fault"
)

// Limits on one session and one call. The manual states them too.
const (
	maxRobots       = 10_000
	maxSteps        = 1_000_000
	maxAnswer       = 16_000_000 // numbers in one answer
	maxName         = 200
	maxNames        = 5000
	maxCoordinate   = 1e9
	maxBound        = 1e30
	maxHistoryBytes = 256 << 20

	// DefaultMaxModelBytes allows the centralized cubic model of three robots.
	DefaultMaxModelBytes = 512 << 20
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

// given says of each named field whether the request has it.
type given map[string]bool

// onlyIf refuses the fields unless they apply. Ignoring them would hide a mistake.
func onlyIf(apply bool, where string, fields given) error {
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		if fields[name] && !apply {
			return fault.Field(name, "expected no such field %s, got one", where)
		}
	}
	return nil
}

// checkNames checks that there are at least so many names, distinct from each other and from those taken.
func checkNames(field string, names, taken []string, least int) error {
	if len(names) < least || len(names) > maxNames {
		return fault.Field(field, "expected %d to %d names, got %d", least, maxNames, len(names))
	}
	seen := map[string]bool{}
	for _, name := range taken {
		seen[name] = true
	}
	for i, name := range names {
		if seen[name] || strings.TrimSpace(name) == "" || utf8.RuneCountInString(name) > maxName {
			return fault.Field(fmt.Sprintf("%s[%d]", field, i), "expected a name of 1 to %d characters that is not in use, got %s", maxName, fault.Quote(name))
		}
		seen[name] = true
	}
	return nil
}

// spreadRanges returns the lower and upper end for each of count entries.
func spreadRanges(field string, rows [][]float64, count int) (low, high []float64, err error) {
	if len(rows) != 1 && len(rows) != count {
		return nil, nil, fault.Field(field, "expected [low, high], or %d such rows, got %d rows", count, len(rows))
	}
	for i := range count {
		row := rows[i%len(rows)]
		if len(row) != 2 || row[0] > row[1] || max(-row[0], row[1]) > maxBound {
			return nil, nil, fault.Field(field, "expected [low, high] in that order and of size at most %g, got %.6g", maxBound, row[:min(len(row), 4)])
		}
		low, high = append(low, row[0]), append(high, row[1])
	}
	return low, high, nil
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
