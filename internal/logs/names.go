package logs

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/koopmand/koopmand/internal/fault"
)

// fold makes equal the spellings of a name that differ in case, spacing or Unicode form.
func fold(name string) string {
	lower := strings.ToLower(norm.NFKC.String(name))
	words := strings.FieldsFunc(lower, func(r rune) bool { return strings.ContainsRune(" \t\r\n_", r) })
	return strings.Join(words, " ")
}

var (
	withUnit = regexp.MustCompile(`^(.*?\S)[\s_]*(?:\((.*)\)|\[(.*)\]|\{(.*)\}|\s/\s*(\S+)|\sin\s+(\S+))$`)
	// x[2], y(-1) and y(k+1) are signals of their own.
	subscript = regexp.MustCompile(`^\s*([-+]?\d+|[kntij]\s*[-+]\s*\d+)\s*$`)
)

// cutUnit parts "speed [m/s]" into the name and its unit.
func cutUnit(header string) (name, unit string) {
	if !strings.ContainsAny(header, ")]}/ ") {
		return header, ""
	}
	parts := withUnit.FindStringSubmatch(header)
	if parts == nil {
		return header, ""
	}
	unit = strings.Join(parts[2:], "")
	if subscript.MatchString(unit) {
		return header, ""
	}
	return parts[1], strings.TrimSpace(unit)
}

// positionOf returns the position that a mapped header may stand for, or 0.
func positionOf(header string) int {
	position, err := strconv.Atoi(header)
	if err != nil || position > maxLine {
		return 0
	}
	return max(position, 0)
}

// likeness is how well a header answers to a name. Case counts for more than a unit does: T is T (K) rather than t.
type likeness int

const (
	same likeness = iota
	sameButForUnit
	alike
	alikeButForUnit
	byPosition
	unlike
)

// headings are the names of a table's columns.
type headings struct {
	cells []string
	index map[string][]int // by folded name, with and without the unit
}

func headingsOf(cells []string) headings {
	h := headings{cells: cells, index: make(map[string][]int, len(cells))}
	for i, cell := range cells {
		whole := fold(cell)
		h.index[whole] = append(h.index[whole], i)
		name, _ := cutUnit(cell)
		if name != cell {
			h.index[fold(name)] = append(h.index[fold(name)], i)
		}
	}
	delete(h.index, "")
	return h
}

func (h headings) has(header string) bool { return len(h.index[fold(header)]) > 0 }

// find returns the columns that answer best to a wish.
func (h headings) find(w wish) (columns []int, best likeness) {
	best = unlike
	folded := fold(w.header)
	for _, i := range h.index[folded] {
		name, _ := cutUnit(h.cells[i])
		rank := alikeButForUnit
		switch {
		case h.cells[i] == w.header:
			rank = same
		case name == w.header:
			rank = sameButForUnit
		case fold(h.cells[i]) == folded:
			rank = alike
		}
		if rank < best {
			best = rank
			columns = nil
		}
		if rank == best {
			columns = append(columns, i)
		}
	}
	if best == unlike && w.position >= 1 && w.position <= len(h.cells) {
		return []int{w.position - 1}, byPosition
	}
	return columns, best
}

// bind returns the one column of each wish, or −1. Of two names that match one column, the closer takes it.
func (h headings) bind(wanted []wish, at place) ([]int, error) {
	columns := slices.Repeat([]int{-1}, len(wanted))
	ranks := make([]likeness, len(wanted))
	owners := map[int]int{}
	for i, w := range wanted {
		found, rank := h.find(w)
		if len(found) > 1 {
			return nil, h.tie(w, found, found, at)
		}
		if len(found) == 0 {
			continue
		}
		ranks[i] = rank
		rival, taken := owners[found[0]]
		switch {
		case !taken:
		case ranks[rival] == rank || max(ranks[rival], rank) == byPosition:
			return nil, at.fault("expected a column of its own for each name, got two that both match %s", h.quote(found[0]))
		case ranks[rival] < rank:
			continue
		default:
			columns[rival] = -1
		}
		owners[found[0]] = i
		columns[i] = found[0]
	}
	return columns, nil
}

// name returns a column's header, or else its position.
func (h headings) name(column int) string {
	if h.cells[column] == "" {
		return strconv.Itoa(column + 1)
	}
	return h.cells[column]
}

func (h headings) quote(column int) string { return fault.Quote(h.name(column)) }

// first returns the first column to have one of the names, in their order, or −1.
func (h headings) first(names ...string) int {
	for _, name := range names {
		if len(h.index[name]) > 0 {
			return h.index[name][0]
		}
	}
	return -1
}
