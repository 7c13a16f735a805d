package route

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/plane"
)

// cluttered returns a floor 10 m across, with slabs and discs strewn so thickly that many gaps are barely passable.
func cluttered(rng *rand.Rand) *floor.Floor {
	plan := floor.Plan{Round: 5}
	if rng.IntN(2) == 0 {
		plan.Polygon = []plane.Vec{{X: -5, Y: -5}, {X: 5, Y: -5}, {X: 1, Y: 0}, {X: 5, Y: 5}, {X: -5, Y: 5}}
	}
	for range 8 + rng.IntN(12) {
		centre := plane.Polar(5*math.Sqrt(rng.Float64()), 7*rng.Float64())
		along := plane.Polar(0.3+2*rng.Float64(), 7*rng.Float64())
		across := along.Left().Scale(0.02 + 0.2*rng.Float64())
		o := floor.Obstacle{Polygon: []plane.Vec{centre.Add(along), centre.Add(across), centre.Sub(along), centre.Sub(across)}}
		if rng.IntN(3) == 0 {
			o = floor.Obstacle{Centre: centre, Radius: 0.05 + rng.Float64()}
		}
		plan.Obstacles = append(plan.Obstacles, o)
	}
	f, _ := plan.Build()
	return f
}

const side = 250

func pixel(k int) plane.Vec {
	return plane.Vec{X: float64(k % side), Y: float64(k / side)}.Scale(10.0 / side).Sub(plane.Vec{X: 5, Y: 5})
}

// flood returns the steps from a pixel to each that a disc can reach, or 0. A step goes to any of eight neighbours.
func flood(room []float64, from int, radius float64) []float64 {
	lengths := make([]float64, len(room))
	lengths[from] = 1e-9
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		for _, step := range [...]int{1, -1, side, -side, side + 1, side - 1, -side + 1, -side - 1} {
			if next := queue[0] + step; next >= 0 && next < len(room) && lengths[next] == 0 && room[next] >= radius {
				lengths[next] = lengths[queue[0]] + pixel(next).Sub(pixel(queue[0])).Norm()
				queue = append(queue, next)
			}
		}
	}
	return lengths
}

func TestWaysAreClearAndFoundWhereAFloodGets(t *testing.T) {
	var found, refused int
	var length, flooded float64
	for seed := range uint64(25) {
		rng := rand.New(rand.NewPCG(seed, 0))
		f := cluttered(rng)
		room := make([]float64, side*side)
		for k := range room {
			room[k] = f.FixedGap(pixel(k), 0, 1).Width
		}
		roadmap, _ := New(t.Context(), f, 0.15, 0.4, 0.67)
		finder := roadmap.NewFinder()
		for _, radius := range []float64{0.15, 0.27, 0.4} {
			draw := func() int {
				for {
					if k := rng.IntN(len(room)); room[k] >= 1.05*radius {
						return k
					}
				}
			}
			from := draw()
			lengths := flood(room, from, 1.05*radius)
			for range 15 {
				to := draw()
				way := finder.Find(Trip{From: pixel(from), To: pixel(to), Radius: radius})
				if way == nil {
					refused++
				}
				if way == nil && lengths[to] > 0 {
					t.Errorf("seed %d, radius %v: no way from %v to %v", seed, radius, pixel(from), pixel(to))
				}
				if way != nil && lengths[to] > 0 {
					found++
					flooded += lengths[to]
				}
				for k := 1; k < len(way); k++ {
					if clearance := f.Clearance(way[k-1], way[k], 0, 1); clearance < radius*(1-1e-6) {
						t.Errorf("seed %d, radius %v: the way %v passes a wall at %v", seed, radius, way, clearance)
					}
					if lengths[to] > 0 {
						length += way[k].Sub(way[k-1]).Norm()
					}
				}
			}
		}
	}
	if found < 300 || refused < 50 || length > 1.1*flooded {
		t.Errorf("%d ways found and %d refused; they are %.2f times as long as the flood's", found, refused, length/flooded)
	}
}
