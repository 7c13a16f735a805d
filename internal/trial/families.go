package trial

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/plane"
)

// Families returns kinds of hard placements in a round arena, each drawn in many sizes.
func Families() []Family {
	return []Family{
		{"Grids, shuffled or mirrored", drawGrid},
		{"Groups that change sides", drawGroups},
		{"One robot into or through a parked pack", drawParked},
		{"From anywhere into a tight pack", drawTight},
		{"Along the wall", drawWall},
		{"Density 20 and 30", func(rng *rand.Rand) api.Settings { return drawDense(pick(rng, 0.2, 0.3), rng) }},
		{"Density 40", func(rng *rand.Rand) api.Settings { return drawDense(0.4, rng) }},
		{"Density 50 and 55", func(rng *rand.Rand) api.Settings { return drawDense(pick(rng, 0.5, 0.55), rng) }},
		{"Lines that reverse", drawLine},
	}
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

func robotsOf(starts, targets []plane.Vec) (robots []api.Robot) {
	for i, start := range starts {
		robots = append(robots, api.Robot{Position: []float64{start.X, start.Y}, Target: []float64{targets[i].X, targets[i].Y}})
	}
	return robots
}

// inArena returns robots 1 m across, in an arena of that radius.
func inArena(radius float64, starts, targets []plane.Vec) api.Settings {
	return api.Settings{RobotRadius: new(0.5), ArenaRadius: &radius, Robots: robotsOf(starts, targets)}
}

func mapped(points []plane.Vec, f func(plane.Vec) plane.Vec) (images []plane.Vec) {
	for _, p := range points {
		images = append(images, f(p))
	}
	return images
}

func mirrored(p plane.Vec) plane.Vec { return plane.Vec{X: -p.X, Y: p.Y} }
func opposite(p plane.Vec) plane.Vec { return p.Scale(-1) }

func shuffled(points []plane.Vec, rng *rand.Rand) []plane.Vec {
	points = slices.Clone(points)
	rng.Shuffle(len(points), func(i, j int) { points[i], points[j] = points[j], points[i] })
	return points
}

// block returns rows and columns of points about the origin.
func block(columns, rows int, pitch float64) (points []plane.Vec) {
	for k := range columns * rows {
		place := plane.Vec{X: float64(k%columns) - float64(columns-1)/2, Y: float64(k/columns) - float64(rows-1)/2}
		points = append(points, place.Scale(pitch))
	}
	return points
}

// honeycomb returns so many points of the densest packing, from the origin outwards.
func honeycomb(count int, pitch float64) []plane.Vec {
	points := mapped(block(15, 15, pitch), func(p plane.Vec) plane.Vec { return plane.Vec{X: p.X + p.Y/2, Y: p.Y * math.Sqrt(3) / 2} })
	slices.SortStableFunc(points, func(a, b plane.Vec) int { return int(math.Round(100*a.Norm()) - math.Round(100*b.Norm())) })
	return points[:count]
}

// strewn returns places for robots 1 m across within a radius. They are thrown down, and then pushed apart.
func strewn(count int, radius float64, rng *rand.Rand) []plane.Vec {
	points := make([]plane.Vec, count)
	for tries, overlaps := 0, true; overlaps; tries++ {
		overlaps = false
		for i := range points {
			if tries%2000 == 0 {
				points[i] = plane.Polar((radius-0.5)*math.Sqrt(rng.Float64()), 2*math.Pi*rng.Float64())
				overlaps = true
			}
			for j := range i {
				if way, distance := points[i].Sub(points[j]).Unit(); distance < 1.01 {
					points[i] = points[i].Add(way.Scale((1.02 - distance) / 2)).Limit(radius - 0.505)
					points[j] = points[j].Sub(way.Scale((1.02 - distance) / 2)).Limit(radius - 0.505)
					overlaps = true
				}
			}
		}
	}
	return points
}

func drawGrid(rng *rand.Rand) api.Settings {
	starts := block(2+rng.IntN(5), 2+rng.IntN(5), pick(rng, 1.1, 1.2, 1.5, 2.2))
	return inArena(11, starts, pick(rng, mapped(starts, mirrored), mapped(starts, opposite), shuffled(starts, rng)))
}

func drawGroups(rng *rand.Rand) api.Settings {
	side := 1 + rng.IntN(4)
	pitch := pick(rng, 1.1, 1.2, 1.5, 2.0)
	shift := plane.Vec{X: float64(side) * pitch / 2 * (1 + 0.5*float64(rng.IntN(2)))}
	left := mapped(block(side, 2+rng.IntN(3), pitch), func(p plane.Vec) plane.Vec { return p.Sub(shift) })
	starts := slices.Concat(left, mapped(left, mirrored))
	return inArena(11, starts, mapped(starts, pick(rng, mirrored, opposite)))
}

func drawParked(rng *rand.Rand) api.Settings {
	targets := honeycomb(pick(rng, 7, 13, 19, 31), pick(rng, 1.01, 1.05, 1.1, 1.5))
	starts := slices.Clone(targets)
	starts[0] = plane.Polar(8, 2*math.Pi*rng.Float64())
	if rng.IntN(2) == 0 {
		starts, targets = targets, starts
	}
	return inArena(11, starts, targets)
}

func drawTight(rng *rand.Rand) api.Settings {
	pitch := pick(rng, 1.005, 1.025, 1.1)
	side := 2 + rng.IntN(5)
	targets := pick(rng, honeycomb(pick(rng, 7, 13, 19, 31, 37, 43), pitch), block(side, side, pitch))
	return inArena(11, strewn(len(targets), 11, rng), targets)
}

func drawWall(rng *rand.Rand) api.Settings {
	radius := pick(rng, 4.0, 6, 8)
	count := int(2 * math.Pi * (radius - 0.5) / pick(rng, 1.1, 1.2, 1.8))
	targets := make([]plane.Vec, count)
	for i := range targets {
		targets[i] = plane.Polar(radius-0.5, 2*math.Pi*float64(i)/float64(count))
	}
	return inArena(radius, pick(rng, strewn(count, radius, rng), mapped(targets, opposite), shuffled(targets, rng)), targets)
}

// drawDense has the robots cover that share of the arena.
func drawDense(density float64, rng *rand.Rand) api.Settings {
	count := pick(rng, 8, 12, 16, 24, 36)
	radius := math.Sqrt(float64(count)/density) / 2
	return inArena(radius, strewn(count, radius, rng), strewn(count, radius, rng))
}

func drawLine(rng *rand.Rand) api.Settings {
	starts := block(2+rng.IntN(12), 1, pick(rng, 1.02, 1.05, 1.5))
	return inArena(11, starts, mapped(starts, mirrored))
}
