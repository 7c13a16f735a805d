package trial

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"

	"gonum.org/v1/gonum/graph"
	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/plane"
)

// floorRow is a family, and how many of its seeds are tried.
type floorRow struct {
	Family
	seeds int
}

// mapRows reads MovingAI's maps from the folder maps in data.
func mapRows(data string) (rows []floorRow, err error) {
	const random, room, warehouse = "random-32-32-10", "room-32-32-4", "warehouse-10-20-10-2-2"
	for _, r := range []struct {
		name   string
		robots int
		seeds  int
		wheels bool
	}{
		{random, 100, 20, false}, {room, 30, 20, false}, {warehouse, 300, 20, false},
		{random, 200, 10, false}, {room, 80, 10, false}, {warehouse, 600, 2, false},
		{random, 100, 5, true}, {room, 30, 10, true}, {warehouse, 100, 2, true},
	} {
		text, err := readMap(data, r.name)
		if err != nil {
			return nil, err
		}
		family, err := MapFamily(r.name, text, r.robots)
		if err != nil {
			return nil, err
		}
		if r.wheels {
			family = Wheeled(family)
		}
		rows = append(rows, floorRow{family, r.seeds})
	}
	scen, err := scenFamily(data, random, random+"-random-1.scen", 100)
	return append(rows, floorRow{scen, 1}), err
}

// Floors prints how fleets settle on public maps, and through a door.
func Floors(ctx context.Context, out io.Writer, data string) error {
	rows, err := mapRows(data)
	if errors.Is(err, fs.ErrNotExist) {
		rows = nil
		_, err = fmt.Fprintf(out, "The maps are left out: %v\n\n", err)
	}
	if err != nil {
		return err
	}
	rows = append(rows, floorRow{Door(20, 1.2), 20}, floorRow{Door(30, 1.3), 5}, floorRow{Door(10, 0.8), 10})
	rows = append(rows, floorRow{Wheeled(Door(10, 1.2)), 5}, floorRow{Carts(), 100})
	t := newTable(out, "Robots", "Settled", "Seconds: median, most", "Over the longest shortest path", "Runs with a collision")
	for _, row := range rows {
		all, sum, err := tryAll(ctx, row.Cases(row.seeds), false)
		if err != nil {
			return err
		}
		over := func(one tried) float64 { return one.seconds() / leastSeconds(one.session) }
		t.row("%s | %s | %s | %s | %d", row.Name, sum.settled(),
			spread(all, "%.0f", tried.seconds), spread(all, "%.1f", over), sum.collided)
	}
	return t.err
}

// leastSeconds is the time of the longest trip, by its shortest path and at full speed.
func leastSeconds(s api.Session) float64 {
	shortest := func(from, to plane.Vec) float64 { return from.Norm() + to.Norm() } // through a door at the origin
	if s.Arena.Map != nil {
		m, _ := floor.ReadMap(*s.Arena.Map, 1) // the session has read it
		shortest = octile(m)
	}
	longest := 0.0
	for _, r := range s.Robots {
		longest = max(longest, shortest(plane.At(r.Position, 0), plane.At(r.Target, 0)))
	}
	speed := *s.CruiseSpeed
	if bounds := s.Plant.CommandBounds; bounds != nil {
		speed = min(speed, bounds[0])
	}
	return longest / speed
}

// octile returns the measure of MovingAI's benchmark: steps to a cell's eight neighbours, which cut no corner.
func octile(m *floor.Map) func(from, to plane.Vec) float64 {
	g := simple.NewWeightedUndirectedGraph(0, math.Inf(1))
	cell := func(column, row int) simple.Node { return simple.Node(row*m.Width + column) }
	for k := range m.Width * m.Height {
		column, row := k%m.Width, k/m.Width
		for _, step := range [...][2]int{{1, 0}, {0, 1}, {1, 1}, {-1, 1}} {
			across, up := column+step[0], row+step[1]
			if m.Free(column, row) && m.Free(across, up) && m.Free(across, row) && m.Free(column, up) {
				g.SetWeightedEdge(g.NewWeightedEdge(cell(column, row), cell(across, up), math.Hypot(float64(step[0]), float64(step[1]))))
			}
		}
	}
	straight := func(a, b graph.Node) float64 {
		width := int64(m.Width)
		return math.Hypot(float64(a.ID()%width-b.ID()%width), float64(a.ID()/width-b.ID()/width))
	}
	return func(from, to plane.Vec) float64 {
		end := cell(int(to.X), int(to.Y))
		paths, _ := path.AStar(cell(int(from.X), int(from.Y)), end, g, straight)
		return paths.WeightTo(end.ID())
	}
}
