// Package route finds ways across a floor, for discs of many sizes.
//
// A roadmap has nodes off every corner, in the middle of every narrow gap, along
// the walls and in the open. Each link knows how wide a robot it admits. A* finds
// a chain of links, which is then pulled tight.
package route

import (
	"context"
	"math"
	"slices"

	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/grid"
	"github.com/koopmand/koopmand/internal/parallel"
	"github.com/koopmand/koopmand/internal/plane"
)

// Roadmap never changes once it is built, so any number of goroutines may search it.
type Roadmap struct {
	floor   *floor.Floor
	least   float64 // clearance, that the smallest robot needs
	most    float64 // and the largest
	comfort float64 // clearance that ways keep where they can
	spacing float64 // of the nodes in the open
	nodes   []float64
	room    []float64 // each node's clearance, as far as it matters
	links   [][]link
	grid    grid.Grid
}

type link struct {
	to        int32
	length    float32
	clearance float64
}

// New returns the roadmap for robots whose centres must keep least to most from the walls, and like to keep comfort.
func New(ctx context.Context, f *floor.Floor, least, most, comfort float64) (*Roadmap, error) {
	m := &Roadmap{floor: f, least: least, most: most, comfort: comfort}
	if len(f.Walls) > 0 {
		m.placeNodes(ctx)
		m.grid.Sort(m.nodes, m.spacing)
		m.linkNodes(ctx)
	}
	return m, ctx.Err()
}

// Bytes is about the roadmap's memory, with that of its searches.
func (m *Roadmap) Bytes() int { return 400 * len(m.room) }

func (m *Roadmap) at(node int) plane.Vec { return plane.At(m.nodes, node) }

func (m *Roadmap) placeNodes(ctx context.Context) {
	f := m.floor
	length := 0.0
	if f.IsRound() {
		length = 2 * math.Pi * f.Round
	}
	for _, w := range f.Walls {
		length += w.B.Sub(w.A).Norm() + 2*math.Pi*w.Radius
	}
	size := f.High.Sub(f.Low)
	budget := float64(len(f.Walls) + 1000)
	m.spacing = max(4*m.comfort, math.Sqrt(size.X*size.Y/budget), max(size.X, size.Y)/budget, length/(2*budget))

	p := placer{Roadmap: m, taken: map[[2]int64]float64{}}
	for k := 0; k < len(f.Corners) && ctx.Err() == nil; k++ {
		p.gates(&f.Corners[k])
	}
	for k := 0; k < len(f.Corners) && ctx.Err() == nil; k++ {
		p.fan(&f.Corners[k])
	}
	for k := 0; k < len(f.Walls) && ctx.Err() == nil; k++ {
		p.line(&f.Walls[k])
	}
	if f.IsRound() {
		count := math.Ceil(2 * math.Pi * f.Round / m.spacing)
		for k := range int(count) {
			out := plane.Polar(1, 2*math.Pi*float64(k)/count)
			p.spoke(out.Scale(f.Round), out.Scale(-1), m.comfort)
		}
	}
	for y := f.Low.Y + m.spacing/2; y < f.High.Y && ctx.Err() == nil; y += m.spacing {
		for x := f.Low.X + m.spacing/2; x < f.High.X; x += m.spacing {
			p.add(plane.Vec{X: x, Y: y}, m.comfort)
		}
	}
}

// sectors is the number of directions in which a node looks for another.
const sectors = 8

// attempts is the most nodes that it tries in one direction.
const attempts = 24

// linkNodes links each node to the nearest in each direction that it can reach, and to further ones that admit wider robots.
func (m *Roadmap) linkNodes(ctx context.Context) {
	found := make([][]link, len(m.room))
	parallel.For(len(found), 64, func(_, from, to int) {
		var hits []grid.Hit
		for node := from; node < to && ctx.Err() == nil; node++ {
			hits = m.around(hits, m.at(node))
			found[node] = m.linksOf(node, hits)
		}
	})
	m.links = make([][]link, len(found))
	for node, links := range found {
		for _, l := range links {
			m.links[node] = append(m.links[node], l)
			if !slices.ContainsFunc(found[l.to], func(back link) bool { return int(back.to) == node }) {
				m.links[l.to] = append(m.links[l.to], link{int32(node), l.length, l.clearance})
			}
		}
	}
}

// around returns the nodes that a place may be linked to, from the nearest.
func (m *Roadmap) around(hits []grid.Hit, at plane.Vec) []grid.Hit {
	hits = m.grid.Nearest(hits, at, 1.6*m.spacing, 2*sectors*attempts)
	grid.ByDistance(hits)
	return hits
}

func (m *Roadmap) linksOf(node int, hits []grid.Hit) (links []link) {
	var widest [sectors]float64
	var tried [sectors]int
	enough := min(m.room[node], m.comfort)
	for _, h := range hits {
		sector := int(math.Atan2(h.Offset.Y, h.Offset.X)/(2*math.Pi)*sectors+sectors+0.5) % sectors
		if h.Index == node || widest[sector] >= min(enough, m.most) || tried[sector] == attempts {
			continue
		}
		tried[sector]++
		need := max(m.least, widest[sector]*1.001)
		if clearance := m.floor.Clearance(m.at(node), m.at(h.Index), need, enough); clearance >= need {
			widest[sector] = clearance
			links = append(links, link{int32(h.Index), float32(math.Sqrt(h.Squared)), clearance})
		}
	}
	return links
}
