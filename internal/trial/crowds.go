package trial

import (
	"context"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/koopmand/koopmand/api"
)

// Crowd returns so many robots at random places, of radius 0.5, as dense as random-N has them. On a map, shelves
// of 10 by 2 cells stand between aisles 4 wide, and there is as much free floor for each robot.
func Crowd(robots int, onMap bool) api.Settings {
	s := api.Settings{Scenario: new(fmt.Sprintf("random-%d", robots)), RobotRadius: new(0.5)}
	if onMap {
		side := math.Sqrt(30.4 * float64(robots) / (1 - 20.0/84))
		across, down := max(int(side/14+0.5), 1), max(int(side/6+0.5), 1)
		aisle := strings.Repeat(strings.Repeat(".", 14*across)+"\n", 2)
		shelves := strings.Repeat(strings.Repeat("..@@@@@@@@@@..", across)+"\n", 2)
		rows := strings.Repeat(aisle+shelves+aisle, down)
		s.Arena = &api.Arena{Map: new(fmt.Sprintf("type octile\nheight %d\nwidth %d\nmap\n%s", 6*down, 14*across, rows))}
	}
	return s
}

// Crowds prints the time of a robot's step in large fleets, with learning on, and on all cores.
func Crowds(ctx context.Context, out io.Writer) error {
	const warmUp, steps, rounds = 40, 30, 5
	t := newTable(out, "Robots", "In the open (µs)", "On a map (µs)", "Ratio", "Seconds to create and identify the latter")
	for _, robots := range []int{1000, 3000, 10_000} {
		var fleets [2]Outcome
		var micros [2][]float64
		var setUp time.Duration
		for k := range fleets {
			start := time.Now()
			var err error
			if fleets[k], err = Run(ctx, Crowd(robots, k == 1), api.ControllerLp, warmUp); err != nil {
				return err
			}
			setUp = time.Since(start) - fleets[k].RunTime
		}
		// The two take turns, so that a busy machine slows both alike.
		for k := range 2 * rounds {
			start := time.Now()
			if _, err := fleets[k%2].Fleet.Run(ctx, api.RunRequest{Steps: new(steps), Trajectory: new(false)}); err != nil {
				return err
			}
			micros[k%2] = append(micros[k%2], 1e6*time.Since(start).Seconds()/float64(steps*robots))
		}
		open, mapped := median(micros[0]), median(micros[1])
		t.row("%d | %.2f | %.2f | %.2f | %.1f", robots, open, mapped, mapped/open, setUp.Seconds())
	}
	return t.err
}
