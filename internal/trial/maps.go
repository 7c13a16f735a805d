package trial

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/plane"
)

// onMap returns robots of radius 0.3 on a map with cells of 1 m.
func onMap(text string, starts, targets []plane.Vec) api.Settings {
	return api.Settings{RobotRadius: new(0.3), Arena: &api.Arena{Map: &text}, Robots: robotsOf(starts, targets)}
}

// MapFamily has so many robots go from random free cells of a map to others. All its free cells must hang together.
func MapFamily(name, text string, robots int) (Family, error) {
	m, err := floor.ReadMap(text, 1)
	if err != nil {
		return Family{}, err
	}
	var free []plane.Vec
	for k := range m.Width * m.Height {
		if m.Free(k%m.Width, k/m.Width) {
			free = append(free, plane.Vec{X: float64(k%m.Width) + 0.5, Y: float64(k/m.Width) + 0.5})
		}
	}
	return Family{fmt.Sprintf("%d on %s", robots, name), func(rng *rand.Rand) api.Settings {
		return onMap(text, shuffled(free, rng)[:robots], shuffled(free, rng)[:robots])
	}}, nil
}

func readMap(data, name string) (string, error) {
	text, err := os.ReadFile(filepath.Join(data, "maps", name+".map"))
	return string(text), err
}

// scenFamily takes the first rows of a MovingAI .scen file, whose fifth to eighth fields are a start's and a goal's cell.
func scenFamily(data, name, scen string, robots int) (Family, error) {
	text, err := readMap(data, name)
	if err != nil {
		return Family{}, err
	}
	rows, err := os.ReadFile(filepath.Join(data, "maps", scen))
	if err != nil {
		return Family{}, err
	}
	var starts, targets []plane.Vec
	for line := range strings.Lines(string(rows)) {
		fields := strings.Fields(line)
		if len(fields) < 8 || len(starts) == robots {
			continue
		}
		var cells [4]float64
		for k := range cells {
			if cells[k], err = strconv.ParseFloat(fields[4+k], 64); err != nil {
				return Family{}, fmt.Errorf("%s: %w", scen, err)
			}
			cells[k] += 0.5
		}
		starts = append(starts, plane.At(cells[:], 0))
		targets = append(targets, plane.At(cells[:], 1))
	}
	settings := onMap(text, starts, targets)
	return Family{fmt.Sprintf("The first %d rows of %s", len(starts), scen), func(*rand.Rand) api.Settings { return settings }}, nil
}

// Door has so many robots of radius 0.3 on each side change rooms, through a door of that width.
func Door(each int, width float64) Family {
	return Family{fmt.Sprintf("%d against %d through a door of %.3g m", each, each, width), func(rng *rand.Rand) api.Settings {
		room := func(side float64) []plane.Vec {
			places := mapped(block(7, 9, 1), func(p plane.Vec) plane.Vec { return plane.Vec{X: side * (p.X + 6), Y: p.Y} })
			return shuffled(places, rng)[:each]
		}
		jamb := func(from, to float64) api.Obstacle {
			return api.Obstacle{Polygon: [][]float64{{-0.25, from}, {0.25, from}, {0.25, to}, {-0.25, to}}}
		}
		return api.Settings{
			RobotRadius: new(0.3),
			Arena:       &api.Arena{Polygon: [][]float64{{-10, -5}, {10, -5}, {10, 5}, {-10, 5}}},
			Obstacles:   []api.Obstacle{jamb(width/2, 5), jamb(-5, -width/2)},
			Robots:      robotsOf(append(room(-1), room(1)...), append(room(1), room(-1)...)),
		}
	}}
}

// Wheeled returns the family with differential robots.
func Wheeled(f Family) Family {
	return Family{f.Name + ", differential", func(rng *rand.Rand) api.Settings {
		s := f.Draw(rng)
		s.Plant = &api.PlantSettings{Chassis: api.Chassis{Kind: new(api.PlantKindDifferential)}}
		return s
	}}
}

// Carts has three discs drive through the built-in crossing, at up to half the robots' speed.
func Carts() Family {
	return Family{"The crossing, with three carts", func(rng *rand.Rand) api.Settings {
		s := api.Settings{Scenario: new("crossing"), RobotRadius: new(0.3)}
		for _, quarter := range rng.Perm(4)[:3] {
			way := plane.Polar(1, float64(quarter)*math.Pi/2)
			speed := 0.4 + 0.7*rng.Float64()
			start := plane.Vec{X: -4 - 2*rng.Float64(), Y: 2.6*rng.Float64() - 1.3}.Turn(way)
			s.Obstacles = append(s.Obstacles,
				api.Obstacle{Center: []float64{start.X, start.Y}, Radius: new(0.4), Velocity: []float64{speed * way.X, speed * way.Y}})
		}
		return s
	}}
}
