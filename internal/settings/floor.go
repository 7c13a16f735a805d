package settings

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/fleet"
	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/plane"
)

// maxArena is the largest radius of an arena, and maxPlace the largest coordinate on a floor.
const (
	maxArena = 1e5
	maxPlace = 1e5
)

// readArena reads the arena alone.
func readArena(s api.Settings) (p floor.Plan, err error) {
	a := s.Arena
	switch {
	case a == nil:
		p.Round = value(s.ArenaRadius)
	case s.ArenaRadius != nil:
		err = fault.Field("arena", "expected either arena or arena_radius, got both")
	case (a.Polygon == nil) == (a.Map == nil):
		err = fault.Field("arena", "expected either a polygon or a map, got both or neither")
	case a.Map == nil:
		if p.Polygon, err = readPolygon("arena.polygon", a.Polygon); err == nil {
			err = check.Absent("without a map", check.Given{"arena.cell": a.Cell != nil})
		}
	default:
		if p.Map, err = floor.ReadMap(*a.Map, value(a.Cell)); err == nil {
			err = check.Range("arena.cell", p.Map.Cell, 1e-3, maxPlace/float64(max(p.Map.Width, p.Map.Height)))
		}
	}
	return p, err
}

// readFloor reads the arena and the obstacles. Their shapes are checked when the floor is built.
func readFloor(s api.Settings) (floor.Plan, error) {
	p, err := readArena(s)
	vertices := len(p.Polygon)
	for k := 0; k < len(s.Obstacles) && err == nil; k++ {
		var o floor.Obstacle
		o, err = readObstacle(fmt.Sprintf("obstacles[%d]", k), s.Obstacles[k])
		p.Obstacles = append(p.Obstacles, o)
		if vertices += max(len(o.Polygon), 1); vertices > floor.MaxVertices {
			return p, fault.Field(fmt.Sprintf("obstacles[%d]", k),
				"expected at most %d vertices in the arena and the obstacles together, where a disc counts as one, got more",
				floor.MaxVertices)
		}
	}
	return p, err
}

func readObstacle(field string, given api.Obstacle) (o floor.Obstacle, err error) {
	if given.Polygon != nil {
		o.Polygon, err = readPolygon(field+".polygon", given.Polygon)
		return o, cmp.Or(err, check.Absent("for a polygon", check.Given{
			field + ".center":   given.Center != nil,
			field + ".radius":   given.Radius != nil,
			field + ".velocity": slices.ContainsFunc(given.Velocity, func(v float64) bool { return v != 0 }),
		}))
	}
	if given.Center == nil || given.Radius == nil {
		return o, fault.Field(field, "expected a polygon, or a center and a radius, got neither")
	}
	if given.Velocity == nil {
		given.Velocity = []float64{0, 0}
	}
	err = cmp.Or(
		check.Vector(field+".center", given.Center, 2, maxPlace),
		check.Range(field+".radius", *given.Radius, 1e-3, maxArena),
		check.Vector(field+".velocity", given.Velocity, 2, 1e6),
	)
	if err != nil {
		return o, err
	}
	return floor.Obstacle{Centre: plane.At(given.Center, 0), Radius: *given.Radius, Velocity: plane.At(given.Velocity, 0)}, nil
}

func readPolygon(field string, rows [][]float64) (polygon []plane.Vec, err error) {
	if len(rows) < 3 || len(rows) > floor.MaxVertices {
		return nil, fault.Field(field, "expected 3 to %d vertices, each [x, y], got %d", floor.MaxVertices, len(rows))
	}
	for k, row := range rows {
		if err := check.Vector(fmt.Sprintf("%s[%d]", field, k), row, 2, maxPlace); err != nil {
			return nil, err
		}
		polygon = append(polygon, plane.At(row, 0))
	}
	return polygon, nil
}

// arenaRadius is that of a circle as large as the arena. For a broken one it is 0.
func arenaRadius(s api.Settings) float64 {
	p, err := readArena(s)
	if s.Arena == nil || err != nil {
		return p.Round
	}
	low, high := p.Box()
	return high.Sub(low).Norm() / 2
}

// Radii returns each robot's radius, or nil if all have the usual one.
func Radii(robots []api.Robot, usual float64) (radii []float64, err error) {
	if !slices.ContainsFunc(robots, func(r api.Robot) bool { return r.Radius != nil && *r.Radius != usual }) {
		return nil, nil
	}
	for i, r := range robots {
		radius := *cmp.Or(r.Radius, &usual)
		err = cmp.Or(err, check.Range(fmt.Sprintf("robots[%d].radius", i), radius, 1e-3, 1e3))
		radii = append(radii, radius)
	}
	return radii, err
}

// CheckRadii refuses robots whose radii are not those of the fleet.
func CheckRadii(f fleet.Settings, robots []api.Robot) error {
	for i, r := range robots {
		radius := f.World.RobotRadius
		if i < len(f.Radii) {
			radius = f.Radii[i]
		}
		if r.Radius != nil && *r.Radius != radius {
			return fault.Field(fmt.Sprintf("robots[%d].radius", i),
				"expected %v, as the session has, got %v; create a session for another fleet", radius, *r.Radius)
		}
	}
	return nil
}

// DescribeRoom returns a built-in scenario's floor as a request would give it.
func DescribeRoom(room fleet.Room) (arena *api.Arena, obstacles []api.Obstacle) {
	pair := func(v plane.Vec) []float64 { return []float64{v.X + 0, v.Y + 0} }
	rows := func(polygon []plane.Vec) (rows [][]float64) {
		for _, vertex := range polygon {
			rows = append(rows, pair(vertex))
		}
		return rows
	}
	arena = &api.Arena{Polygon: rows(room.Polygon)}
	if room.Map != "" {
		arena = &api.Arena{Map: &room.Map, Cell: new(1.0)}
	}
	for _, o := range room.Obstacles {
		described := api.Obstacle{Polygon: rows(o.Polygon)}
		if o.Polygon == nil {
			described = api.Obstacle{Center: pair(o.Centre), Radius: &o.Radius, Velocity: pair(o.Velocity)}
		}
		obstacles = append(obstacles, described)
	}
	return arena, obstacles
}
