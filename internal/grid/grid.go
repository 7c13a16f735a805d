// Package grid finds the points that lie near a place, in a time that does not grow with their number.
package grid

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/koopmand/koopmand/internal/plane"
)

// Below this many points, trying every one beats sorting them into cells.
const fewPoints = 24

// Grid is points sorted into cells. The cells wrap round in both directions, so
// its memory does not depend on how far the points spread. The zero value is
// ready for Sort, after which any number of goroutines may search it.
type Grid struct {
	side    int // cells in a row, a power of two
	density float64
	starts  []int32 // of each cell's entries, and then their end
	entries []entry
	slots   []int32 // each point's place among the entries
}

type entry struct {
	at    plane.Vec
	index int
}

// Hit is a point that was found.
type Hit struct {
	Index   int
	Slot    int
	Offset  plane.Vec // from the place searched
	Squared float64   // distance
}

// line returns the row or column of a coordinate, before wrapping.
func (g *Grid) line(x float64) int {
	const far = 1 << 29
	switch x *= g.density; {
	case x >= far:
		return 2 * far
	case x > -far: // false for NaN
		return int(x + far)
	}
	return 0
}

// Sort takes in the points x₁,y₁,x₂,y₂,…. Searches are quickest for a reach of about half a cell.
func (g *Grid) Sort(xy []float64, cell float64) {
	n := len(xy) / 2
	g.side = 1
	if n >= fewPoints {
		g.side = 1 << ((bits.Len(uint(n)) + 2) / 2)
	}
	g.density = 1 / cell
	cells := g.side * g.side
	g.starts = slices.Grow(g.starts[:0], cells+1)[:cells+1]
	g.entries = slices.Grow(g.entries[:0], n)[:n]
	g.slots = slices.Grow(g.slots[:0], n)[:n]
	clear(g.starts)
	wrap := g.side - 1
	for i := range n {
		home := (g.line(xy[2*i+1])&wrap)*g.side + g.line(xy[2*i])&wrap
		g.slots[i] = int32(home) // for now
		g.starts[home]++
	}
	for c := range cells {
		g.starts[c+1] += g.starts[c]
	}
	for i := n - 1; i >= 0; i-- {
		start := &g.starts[g.slots[i]]
		*start--
		g.slots[i] = *start
		g.entries[*start] = entry{plane.At(xy, i), i}
	}
}

// Slot returns a point's place in the order of the cells. Work in that order finds its neighbours in the cache.
func (g *Grid) Slot(index int) int { return int(g.slots[index]) }

// Point is the inverse of Slot.
func (g *Grid) Point(slot int) int { return g.entries[slot].index }

// Near returns the points at most reach from a place, in dst's memory. Their order depends on the arguments of Sort alone.
func (g *Grid) Near(dst []Hit, place plane.Vec, reach float64) []Hit {
	return g.Nearest(dst, place, reach, math.MaxInt/8)
}

// Nearest is Near for at most so many points, which are the nearest.
func (g *Grid) Nearest(dst []Hit, place plane.Vec, reach float64, most int) []Hit {
	s := search{dst[:0], place, reach * reach, most}
	wrap := g.side - 1
	left := g.line(place.X - reach)
	low := g.line(place.Y - reach)
	columns := min(g.line(place.X+reach)-left+1, g.side)
	rows := min(g.line(place.Y+reach)-low+1, g.side)
	left &= wrap
	for row := low; row < low+rows; row++ {
		starts := g.starts[(row&wrap)*g.side:]
		s.scan(g, int(starts[left]), int(starts[min(left+columns, g.side)]))
		if over := left + columns - g.side; over > 0 {
			s.scan(g, int(starts[0]), int(starts[over]))
		}
	}
	if len(s.hits) > most {
		s.thin()
	}
	return s.hits
}

type search struct {
	hits  []Hit
	place plane.Vec
	limit float64 // of the squared distance
	most  int
}

// scan looks at some slots, a piece at a time, so that a heap of points is thinned out as it comes.
func (s *search) scan(g *Grid, from, to int) {
	const piece = 64
	for ; from < to && s.limit >= 0; from += piece {
		s.gather(g.entries[from:min(from+piece, to)], from)
		if len(s.hits) > 4*s.most {
			s.thin()
		}
	}
}

// thin keeps the nearest, and lets only nearer ones in from now on.
func (s *search) thin() {
	// Partition about a pivot until the split falls at the count.
	for rest, count := s.hits, s.most; count < len(rest) && count > 0; {
		pivot := rest[len(rest)/2].Squared
		below, above := 0, len(rest)
		for k := 0; k < above; {
			switch {
			case rest[k].Squared < pivot:
				rest[k], rest[below] = rest[below], rest[k]
				below++
				k++
			case rest[k].Squared > pivot:
				above--
				rest[k], rest[above] = rest[above], rest[k]
			default:
				k++
			}
		}
		if count < below {
			rest = rest[:below]
		} else {
			rest, count = rest[above:], count-above
		}
	}
	s.hits = s.hits[:s.most]
	furthest := slices.MaxFunc(s.hits, func(a, b Hit) int { return cmp.Compare(a.Squared, b.Squared) })
	s.limit = math.Nextafter(furthest.Squared, -1)
}

// gather writes every entry and keeps the near ones, which spares a branch that no processor could foretell.
func (s *search) gather(entries []entry, slot int) {
	count := len(s.hits)
	hits := slices.Grow(s.hits, len(entries))[:count+len(entries)]
	place, limit := s.place, s.limit
	for k := range entries {
		offset := entries[k].at.Sub(place)
		h := &hits[count]
		h.Index = entries[k].index
		h.Slot = slot + k
		h.Offset = offset
		h.Squared = offset.Dot(offset)
		near := 0
		if h.Squared <= limit {
			near = 1
		}
		count += near
	}
	s.hits = hits[:count]
}

// ByDistance sorts hits from the nearest.
func ByDistance(hits []Hit) {
	slices.SortFunc(hits, func(a, b Hit) int { return cmp.Or(cmp.Compare(a.Squared, b.Squared), a.Index-b.Index) })
}
