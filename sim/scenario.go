package sim

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/koopmand/koopmand/internal/plane"
)

// Scenario is where robots start, at rest, and where they should go.
type Scenario struct {
	Name, Description string
	Starts, Targets   []float64 // x₁,y₁,x₂,y₂,…
}

// Scenarios returns the built-in scenarios. They fit [DefaultWorld].
func Scenarios() []Scenario {
	ring := Ring(DefaultWorld(), 5)
	const control, decentralized = "Part II, control case ", "Part II, decentralized control case "
	return []Scenario{
		ring,
		{"published-identification", "Part II, the identification run",
			[]float64{-7, 3, 0, 7, 7, -4}, []float64{-4.5, 0, 3, 4, 3, -4}},
		{"published-identification-decentralized", "Part II, the decentralized identification run",
			[]float64{-8.5, -1, 0, 8.5, 8.5, 0}, []float64{-6.5, 0, 0, 6.5, 6.5, 0}},
		{"published-1", control + "1", []float64{-4.48, 3.3, 2.98, 7.11, 3.65, -5.7}, []float64{-4.5, 0, 3, 4, 3, -4}},
		{"published-2", control + "2", []float64{-3.1, 3.3, 4.9, 4.6, 0.9, -5}, []float64{-3, 0.5, 5, 2, 0.5, -3.5}},
		{"published-3", control + "3", []float64{7.5, 2.5, -5.1, -2.5, -5.2, 3.5}, []float64{7.5, 0, -5, -5, -5, 5}},
		{"published-4", control + "4", []float64{-3.1, -0.6, 0, 2.5, 4.8, 3}, []float64{-3.5, -3.5, 0.2, 0, 5.3, 5}},
		{"published-5", control + "5", []float64{-6.4, 5.3, -2.5, 1.8, 3, -2.7}, []float64{-6, 2.4, -2.5, -1.4, 2.5, -1.4}},
		{"published-6", decentralized + "I", []float64{-2.5, 7.1, 2.7, 3.3, -0.8, -3.5}, []float64{-3.5, 5, 3.5, 5, 0, -5.5}},
		{"published-7", decentralized + "II", []float64{-6.5, -2.9, 1.7, 2.3, 2.4, -5.2}, []float64{-4.5, 0, 3, 4, 3, -4}},
	}
}

// ringRoom is the ring radius per robot, in robot radii: about one diameter of room each.
const ringRoom = 0.6

// RingArena returns an arena radius that suits [Ring], at least the default one.
func RingArena(robots int, robotRadius float64) float64 {
	return max(DefaultWorld().ArenaRadius, robotRadius*(ringRoom*float64(robots)+2))
}

// Ring spreads robots evenly on a ring and sends each to the opposite point.
// In too small an arena they overlap; check with a [Gauge].
func Ring(w World, robots int) Scenario {
	roomy := ringRoom * float64(robots) * w.RobotRadius
	radius := min(max(w.ArenaRadius*7/11, roomy), w.ArenaRadius-w.RobotRadius)
	s := blankScenario("ring", "swap across a ring", robots)
	for i := range robots {
		start := plane.Polar(radius, 2*math.Pi*float64(i)/float64(robots))
		start.Put(s.Starts, i)
		plane.Vec{}.Sub(start).Put(s.Targets, i)
	}
	return s
}

// RandomArena returns an arena radius that suits [Random]: the default one for
// up to five robots, and beyond that one in which they cover 2.6% of the floor.
func RandomArena(robots int, robotRadius float64) float64 {
	arena := 5.5 * robotRadius
	if robots > 5 {
		arena = 44 * robotRadius * math.Sqrt(float64(robots)/50)
	}
	return max(DefaultWorld().ArenaRadius, arena)
}

// ErrCrowded means that no random placement without overlap was found.
var ErrCrowded = errors.New("the arena is too crowded to place the robots at random")

// Random draws starts and targets uniformly, each set free of overlap.
func Random(w World, robots int, rng *rand.Rand) (Scenario, error) {
	s := blankScenario("random", "start and end at random places", robots)
	p := newPlacer(w)
	anywhere := func(int) plane.Vec { return p.anywhere(rng) }
	for range 20 {
		if p.place(s.Starts, anywhere) && p.place(s.Targets, anywhere) {
			return s, nil
		}
	}
	return Scenario{}, ErrCrowded
}

func blankScenario(family, what string, robots int) Scenario {
	return Scenario{
		Name: fmt.Sprintf("%s-%d", family, robots), Description: fmt.Sprintf("%d robots %s", robots, what),
		Starts: make([]float64, 2*robots), Targets: make([]float64, 2*robots),
	}
}
