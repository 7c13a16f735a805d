// Package grid finds the points that lie near a place, in a time that does not grow with their number.
package grid

import (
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
	homes   []int32
}

type entry struct {
	at    plane.Vec
	index int
}

// Hit is a point that was found.
type Hit struct {
	Index   int
	Offset  plane.Vec // from the place searched
	Squared float64   // distance
}

// line returns the row or column of a coordinate, before wrapping.
func (g *Grid) line(x float64) int {
	const far = 1 << 29
	if x *= g.density; x > -far { // false for NaN
		return int(min(x, far) + far)
	}
	return 0
}

// Sort takes in the points x₁,y₁,x₂,y₂,…. Searches are quickest for a reach near the size of a cell.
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
	g.homes = slices.Grow(g.homes[:0], n)[:n]
	clear(g.starts)
	wrap := g.side - 1
	for i := range n {
		home := (g.line(xy[2*i+1])&wrap)*g.side + g.line(xy[2*i])&wrap
		g.homes[i] = int32(home)
		g.starts[home]++
	}
	for c := range cells {
		g.starts[c+1] += g.starts[c]
	}
	for i := n - 1; i >= 0; i-- {
		g.starts[g.homes[i]]--
		g.entries[g.starts[g.homes[i]]] = entry{plane.At(xy, i), i}
	}
}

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
		dst = gather(dst, g.entries[starts[left]:starts[min(left+columns, g.side)]], place, reach)
		if over := left + columns - g.side; over > 0 {
			dst = gather(dst, g.entries[starts[0]:starts[over]], place, reach)
		}
	}
	return dst
}

// gather writes every entry and keeps the near ones, which spares a branch that no processor could foretell.
func gather(dst []Hit, entries []entry, place plane.Vec, reach float64) []Hit {
	count := len(dst)
	dst = slices.Grow(dst, len(entries))[:count+len(entries)]
	limit := reach * reach
	for _, e := range entries {
		offset := e.at.Sub(place)
		squared := offset.Dot(offset)
		dst[count] = Hit{e.index, offset, squared}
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
	limit := math.Min(reach*reach, math.MaxFloat64)
	for tries := 0; len(dst) > most && tries < 20; tries++ {
		limit *= max(0.8*float64(most)/float64(len(dst)), 0.25)
		dst = slices.DeleteFunc(dst, func(h Hit) bool { return h.Squared > limit })
	}
	return dst[:min(len(dst), most)]
}
