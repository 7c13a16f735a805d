// Package grid finds the pairs of points that lie near each other, in time
// proportional to the number of points.
package grid

import (
	"math"
	"slices"
)

// Below this many points, trying every pair beats sorting into cells.
const fewPoints = 24

// Pair is two point indices.
type Pair struct{ I, J int32 }

// Grid is a reusable workspace. The zero value is ready to use.
type Grid struct {
	head, next []int32
	pairs      []Pair
}

// Pairs returns every pair of points at most reach apart, each once, in an
// order that depends on the arguments alone. xy is x₁,y₁,x₂,y₂,…. The result
// is valid until the next call.
func (g *Grid) Pairs(xy []float64, reach float64) []Pair {
	n := len(xy) / 2
	g.pairs = g.pairs[:0]
	if n < fewPoints {
		for i := range n {
			for j := range i {
				g.try(xy, i, j, reach)
			}
		}
		return g.pairs
	}

	minX, minY, maxX, maxY := xy[0], xy[1], xy[0], xy[1]
	for i := range n {
		minX, maxX = min(minX, xy[2*i]), max(maxX, xy[2*i])
		minY, maxY = min(minY, xy[2*i+1]), max(maxY, xy[2*i+1])
	}
	// Cells grow with the spread, so that memory stays proportional to n.
	cell := max(reach, max(maxX-minX, maxY-minY)/(2*math.Sqrt(float64(n))))
	index := func(offset float64) int {
		if q := offset / cell; q > 0 { // false for NaN, which shares cell 0
			return int(q)
		}
		return 0
	}
	// An empty border of cells spares the edge tests.
	columns, rows := index(maxX-minX)+3, index(maxY-minY)+3
	g.head = slices.Grow(g.head[:0], columns*rows)[:columns*rows]
	g.next = slices.Grow(g.next[:0], n)[:n]
	clear(g.head)
	for i := range n {
		home := (index(xy[2*i+1]-minY)+1)*columns + index(xy[2*i]-minX) + 1
		for row := home - columns; row <= home+columns; row += columns {
			for _, j := range g.head[row-1 : row+2] {
				for ; j != 0; j = g.next[j-1] {
					g.try(xy, i, int(j-1), reach)
				}
			}
		}
		g.next[i], g.head[home] = g.head[home], int32(i+1)
	}
	return g.pairs
}

func (g *Grid) try(xy []float64, i, j int, reach float64) {
	dx, dy := xy[2*i]-xy[2*j], xy[2*i+1]-xy[2*j+1]
	if dx*dx+dy*dy <= reach*reach {
		g.pairs = append(g.pairs, Pair{int32(j), int32(i)})
	}
}
