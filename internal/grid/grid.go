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
	dst = dst[:0]
	wrap := g.side - 1
	left := g.line(place.X - reach)
	low := g.line(place.Y - reach)
	columns := min(g.line(place.X+reach)-left+1, g.side)
	rows := min(g.line(place.Y+reach)-low+1, g.side)
	left &= wrap
	for row := low; row < low+rows; row++ {
		starts := g.starts[(row&wrap)*g.side:]
		dst = g.gather(dst, starts[left], starts[min(left+columns, g.side)], place, reach)
		if over := left + columns - g.side; over > 0 {
			dst = g.gather(dst, starts[0], starts[over], place, reach)
		}
	}
	return dst
}

// gather writes every entry and keeps the near ones, which spares a branch that no processor could foretell.
func (g *Grid) gather(dst []Hit, from, to int32, place plane.Vec, reach float64) []Hit {
	entries := g.entries[from:to]
	count := len(dst)
	dst = slices.Grow(dst, len(entries))[:count+len(entries)]
	limit := reach * reach
	for k, e := range entries {
		offset := e.at.Sub(place)
		squared := offset.Dot(offset)
		dst[count] = Hit{e.index, int(from) + k, offset, squared}
		near := 0
		if squared <= limit {
			near = 1
		}
		count += near
	}
	return dst[:count]
}

// Nearest is Near with the reach cut down, as far as it takes to leave at most so many points.
func (g *Grid) Nearest(dst []Hit, place plane.Vec, reach float64, most int) []Hit {
	dst = g.Near(dst, place, reach)
	if len(dst) <= most {
		return dst
	}
	limit := min(reach*reach, math.MaxFloat64)
	for tries := 0; len(dst) > most && tries < 20; tries++ {
		limit *= max(0.8*float64(most)/float64(len(dst)), 0.25)
		dst = slices.DeleteFunc(dst, func(h Hit) bool { return h.Squared > limit })
	}
	return dst[:min(len(dst), most)]
}

// ByDistance sorts hits from the nearest.
func ByDistance(hits []Hit) {
	slices.SortFunc(hits, func(a, b Hit) int { return cmp.Or(cmp.Compare(a.Squared, b.Squared), a.Index-b.Index) })
}
