package floor

import (
	"fmt"
	"math"
	"slices"

	"github.com/peterstace/simplefeatures/geom"

	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/plane"
)

// The limits of a floor.
const (
	MaxVertices = 10_000 // of all polygons together, where a disc counts as one
	MaxMovers   = 100
	MaxCells    = 1 << 20
	MaxCorners  = 50_000 // of a map
)

// Plan describes a floor. The arena is the first of Map, Polygon and Round that is given.
type Plan struct {
	Map       *Map
	Polygon   []plane.Vec
	Round     float64
	Obstacles []Obstacle
}

// Obstacle is a polygon, or else a disc.
type Obstacle struct {
	Polygon  []plane.Vec
	Centre   plane.Vec
	Radius   float64
	Velocity plane.Vec
}

// Box returns the corners of the arena's bounding box.
func (p *Plan) Box() (low, high plane.Vec) {
	switch {
	case p.Map != nil:
		return low, plane.Vec{X: float64(p.Map.Width), Y: float64(p.Map.Height)}.Scale(p.Map.Cell)
	case p.Polygon != nil:
		low, high = p.Polygon[0], p.Polygon[0]
		for _, vertex := range p.Polygon {
			low, high = low.Min(vertex), high.Max(vertex)
		}
		return low, high
	}
	high = plane.Vec{X: p.Round, Y: p.Round}
	return high.Scale(-1), high
}

// Build checks the plan's shapes, and returns the floor.
func (p *Plan) Build() (f *Floor, err error) {
	f = &Floor{Round: math.Inf(1)}
	f.Low, f.High = p.Box()
	switch {
	case p.Map != nil:
		err = f.addMap(p.Map)
	case p.Polygon != nil:
		err = f.addPolygon("arena.polygon", p.Polygon, Arena)
	default:
		f.Round = p.Round
	}
	for item, o := range p.Obstacles {
		switch {
		case err != nil:
		case o.Polygon != nil:
			err = f.addPolygon(fmt.Sprintf("obstacles[%d].polygon", item), o.Polygon, item)
		case o.Velocity != plane.Vec{}:
			f.Movers = append(f.Movers, Mover{o.Centre, o.Velocity, o.Radius, item})
		default:
			f.Walls = append(f.Walls, Wall{o.Centre, o.Centre, o.Radius, item})
			f.Corners = append(f.Corners, Corner{o.Centre, o.Radius, plane.Vec{X: 1}, 2 * math.Pi})
		}
	}
	if err != nil {
		return nil, err
	}
	if len(f.Movers) > MaxMovers {
		return nil, fault.Field("obstacles", "expected at most %d that move, got %d", MaxMovers, len(f.Movers))
	}
	if len(f.Walls) > 0 {
		f.sortWalls()
	}
	return f, nil
}

// addPolygon takes vertices in either order. The first may be repeated at the end.
func (f *Floor) addPolygon(field string, vertices []plane.Vec, item int) error {
	ring := slices.Compact(append(slices.Clone(vertices), vertices[0]))
	if len(ring) < 4 {
		return fault.Field(field, "expected at least 3 different vertices, got %d", max(len(ring)-1, 1))
	}
	outline := lineThrough(ring...)
	if !outline.IsSimple() {
		return fault.Field(field, "expected a polygon whose edges neither cross nor touch, got one %s", crossing(ring))
	}
	if geom.NewPolygon([]geom.LineString{outline}).IsCCW() == (item == Arena) {
		slices.Reverse(ring)
	}
	n := len(ring) - 1
	for k := range n {
		f.Walls = append(f.Walls, Wall{A: ring[k], B: ring[k+1], Item: item})
		f.addCorner(ring[k], ring[k].Sub(ring[(k+n-1)%n]), ring[k+1].Sub(ring[k]))
	}
	return nil
}

// addCorner notes the place where one wall follows another, if it juts out.
func (f *Floor) addCorner(at, before, after plane.Vec) {
	if turn := math.Atan2(before.Cross(after), before.Dot(after)); turn > 0 {
		outwards, _ := before.Left().Scale(-1).Unit()
		f.Corners = append(f.Corners, Corner{At: at, First: outwards, Sweep: turn})
	}
}

func lineThrough(points ...plane.Vec) geom.LineString {
	xy := make([]float64, 2*len(points))
	for i, p := range points {
		p.Put(xy, i)
	}
	return geom.NewLineString(geom.NewSequence(xy, geom.DimXY))
}

// crossing words the first edge that meets an earlier one. The shortest start of the ring that is not simple ends with it.
func crossing(ring []plane.Vec) string {
	simple, tangled := 2, len(ring)
	for tangled-simple > 1 {
		if middle := (simple + tangled) / 2; lineThrough(ring[:middle]...).IsSimple() {
			simple = middle
		} else {
			tangled = middle
		}
	}
	from, to := ring[tangled-2], ring[tangled-1]
	return fmt.Sprintf("that crosses itself on the edge from [%g, %g] to [%g, %g]", from.X, from.Y, to.X, to.Y)
}

// Walls returns at most how many the floor will have.
func (p *Plan) Walls() int {
	walls := len(p.Polygon)
	if p.Map != nil {
		walls = min(p.Map.Width*p.Map.Height, MaxCorners)
	}
	for _, o := range p.Obstacles {
		walls += max(len(o.Polygon), 1)
	}
	return walls
}

// Numbers is about how many numbers would take as much room as the plan, in an answer.
func (p *Plan) Numbers() int {
	numbers := 3 * len(p.Polygon)
	if p.Map != nil {
		numbers = (p.Map.Width + 4) * p.Map.Height / 8
	}
	for _, o := range p.Obstacles {
		numbers += 3*len(o.Polygon) + 8
	}
	return numbers
}
