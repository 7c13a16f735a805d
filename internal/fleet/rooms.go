package fleet

import (
	"fmt"
	"strings"

	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/sim"
)

// RoomRadius is that of the robots in the rooms.
const RoomRadius = 0.3

// Room is a built-in scenario that comes with its floor.
type Room struct {
	sim.Scenario
	Polygon   []plane.Vec // the arena, unless there is a map
	Map       string      // with cells of 1 m
	Obstacles []floor.Obstacle
}

// Rooms returns all of them.
func Rooms() []Room { return []Room{doorway(), crossing(), warehouse()} }

func (r *Room) add(start, target plane.Vec) {
	r.Starts = append(r.Starts, start.X, start.Y)
	r.Targets = append(r.Targets, target.X, target.Y)
}

func rectangle(left, low, right, high float64) []plane.Vec {
	return []plane.Vec{{X: left, Y: low}, {X: right, Y: low}, {X: right, Y: high}, {X: left, Y: high}}
}

func doorway() Room {
	r := Room{Polygon: rectangle(-8, -4, 8, 4)}
	r.Name = "doorway"
	r.Description = "6 robots against 6 change rooms, through one door 1.4 m wide"
	r.Obstacles = []floor.Obstacle{{Polygon: rectangle(-0.2, 0.7, 0.2, 4)}, {Polygon: rectangle(-0.2, -4, 0.2, -0.7)}}
	for _, side := range [...]float64{-1, 1} {
		for k := range 6 {
			start := plane.Vec{X: side * float64(4+2*(k/3)), Y: float64(2*(k%3) - 2)}
			r.add(start, plane.Vec{X: -start.X, Y: start.Y})
		}
	}
	return r
}

func crossing() Room {
	var r Room
	r.Name = "crossing"
	r.Description = "16 robots cross between four corridors and round a pillar, while a cart that does not give way drives through"
	r.Obstacles = []floor.Obstacle{
		{Radius: 0.4},
		{Centre: plane.Vec{X: -7, Y: -1.3}, Radius: 0.4, Velocity: plane.Vec{X: 0.8}},
	}
	turn := plane.Vec{X: 1}
	for range 4 {
		for _, corner := range []plane.Vec{{X: 10, Y: -2}, {X: 10, Y: 2}, {X: 2, Y: 2}} {
			r.Polygon = append(r.Polygon, corner.Turn(turn))
		}
		for k := range 4 {
			start := plane.Vec{X: 7.5 + 1.5*float64(k/2), Y: float64(k%2) - 0.25}.Turn(turn)
			r.add(start, plane.Vec{}.Sub(start))
		}
		turn = turn.Left()
	}
	return r
}

func warehouse() Room {
	const shelves = "....@@@@@@..@@@@@@..@@@@@@....\n"
	aisle := strings.Repeat(strings.Repeat(".", len(shelves)-1)+"\n", 2)
	rows := strings.Repeat(aisle+shelves+shelves, 4) + aisle
	r := Room{Map: fmt.Sprintf("type octile\nheight %d\nwidth %d\nmap\n%s", strings.Count(rows, "\n"), len(shelves)-1, rows)}
	r.Name = "warehouse"
	r.Description = "32 robots go from the docks at both ends to places in the aisles of the far half"
	for k := range 32 {
		start := plane.Vec{X: 1.5, Y: 1.5 + float64(k/2)}
		target := plane.Vec{X: 16.5 + 2.5*float64(k/2%4), Y: 1.5 + 4*float64((k/2*3+k/8)%4)}
		if k%2 == 1 { // the same from the other end, by a half turn
			start = plane.Vec{X: 30, Y: 18}.Sub(start)
			target = plane.Vec{X: 30, Y: 18}.Sub(target)
		}
		r.add(start, target)
	}
	return r
}
