package floor

import (
	"math"
	"slices"

	"github.com/koopmand/koopmand/internal/grid"
	"github.com/koopmand/koopmand/internal/parallel"
	"github.com/koopmand/koopmand/internal/plane"
)

// Gap is the room between a robot and something else. It is negative for an overlap.
type Gap struct {
	Width float64
	Other int // a robot or an item
}

// Collides reports whether the two overlap by more than [Touch].
func (g Gap) Collides() bool { return g.Width < -Touch }

// Gauge measures each robot's gaps. It is a workspace, not safe for concurrent use.
type Gauge struct {
	ToFloor []Gap // to the arena's edge or an obstacle
	ToRobot []Gap

	floor   *Floor
	radii   []float64
	largest float64
	mixed   bool // the radii differ
	grid    grid.Grid
	hits    [parallel.MaxWorkers][]grid.Hit
}

// NewGauge returns the gauge of robots of those radii.
func NewGauge(f *Floor, radii []float64) *Gauge {
	return &Gauge{
		ToFloor: make([]Gap, len(radii)),
		ToRobot: make([]Gap, len(radii)),
		floor:   f,
		radii:   radii,
		largest: slices.Max(radii),
		mixed:   slices.Min(radii) < slices.Max(radii),
	}
}

// Measure finds the gaps at some positions and a time, as far as they are within reach.
// It goes on further only if it must, to find the smallest gap of all, which it returns.
func (g *Gauge) Measure(positions []float64, time, reach float64) (smallest float64) {
	g.grid.Sort(positions[:2*len(g.radii)], 2*(2*g.largest+min(reach, 4*g.largest)))
	for ; ; reach *= 4 {
		parallel.Robots(len(g.radii), func(worker, from, to int) {
			hits := g.hits[worker]
			for k := from; k < to; k++ {
				i := g.grid.Point(k)
				at := plane.At(positions, i)
				g.ToFloor[i] = g.floor.Gap(at, g.radii[i], time, reach)
				g.ToRobot[i], hits = g.nearestRobot(hits, i, at, reach)
			}
			g.hits[worker] = hits
		})
		smallest = math.Inf(1)
		for i := range g.radii {
			if g.ToFloor[i].Width < smallest || g.ToRobot[i].Width < smallest {
				smallest = min(g.ToFloor[i].Width, g.ToRobot[i].Width)
			}
		}
		if !(smallest > reach) || math.IsInf(reach, 1) {
			return smallest
		}
	}
}

// nearestRobot looks close by first, which in a crowd is enough.
func (g *Gauge) nearestRobot(hits []grid.Hit, i int, at plane.Vec, reach float64) (Gap, []grid.Hit) {
	const few = 16
	var best Gap
	for searched := min(reach, 4*g.largest); ; searched = min(reach, 4*searched, best.Width) {
		// The nearest centres decide it, unless radii differ. Of a heap of overlapping robots, they have to do.
		within := g.radii[i] + g.largest + searched
		hits = g.grid.Nearest(hits, at, within, few)
		best = g.narrowest(hits, i)
		if len(hits) == few && g.mixed && !best.Collides() {
			hits = g.grid.Near(hits, at, within)
			best = g.narrowest(hits, i)
		}
		if best.Width <= searched || len(hits) == len(g.radii) {
			return best, hits
		}
		if searched >= reach {
			return Gap{Width: math.Inf(1)}, hits
		}
	}
}

func (g *Gauge) narrowest(hits []grid.Hit, i int) Gap {
	best := Gap{Width: math.Inf(1)}
	for _, h := range hits {
		if h.Index == i {
			continue
		}
		if width := math.Sqrt(h.Squared) - (g.radii[i] + g.radii[h.Index]); width < best.Width {
			best = Gap{width, h.Index}
		}
	}
	return best
}

// Gap returns the room round a robot at a time. One to a wall may be given as +Inf if it is beyond reach.
func (f *Floor) Gap(at plane.Vec, radius, time, reach float64) Gap {
	gap := f.FixedGap(at, radius, reach)
	for k := range f.Movers {
		m := &f.Movers[k]
		if width := m.At(time).Sub(at).Norm() - m.Radius - radius; width < gap.Width {
			gap = Gap{width, m.Item}
		}
	}
	return gap
}

// FixedGap is Gap without the movers.
func (f *Floor) FixedGap(at plane.Vec, radius, reach float64) Gap {
	solid := f.Solid(at)
	if solid {
		reach = math.Inf(1)
	}
	distance, item := f.Nearest(at, radius+reach)
	switch {
	case solid:
		distance = -math.Abs(distance)
	case distance == radius+reach && len(f.Walls) > 0:
		distance = math.Inf(1)
	}
	return Gap{distance - radius, item}
}
