package trial

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/plane"
)

// LightTraffic has so many robots of radius 0.5 go between random places in a round arena.
func LightTraffic(robots int, arena float64) Family {
	return Family{fmt.Sprintf("%d in an arena of %g", robots, arena), func(*rand.Rand) api.Settings {
		return api.Settings{Scenario: new(fmt.Sprintf("random-%d", robots)), RobotRadius: new(0.5), ArenaRadius: &arena}
	}}
}

// Travel returns the length of each robot's path over the straight line, and the sum of the changes in its input. Both are means.
func Travel(run api.RunResult) (stretch, variation float64) {
	n := len(run.Inputs[0]) / 2
	for i := range n {
		length := 0.0
		for k := range run.Inputs {
			length += plane.At(run.States[k+1], i).Sub(plane.At(run.States[k], i)).Norm()
			variation += plane.At(run.Inputs[k], i).Sub(plane.At(run.Inputs[max(k-1, 0)], i)).Norm() / float64(n)
		}
		stretch += length / plane.At(run.States[len(run.Inputs)], i).Sub(plane.At(run.States[0], i)).Norm() / float64(n)
	}
	return stretch, variation
}

// Traffic prints how directly and how smoothly robots travel where there is room.
func Traffic(ctx context.Context, out io.Writer) error {
	t := newTable(out, "Robots", "Settled", "Seconds: median, most", "Path over straight line", "Variation of the input (m/s²)",
		"Runs with a collision")
	for _, family := range []Family{LightTraffic(10, 6), LightTraffic(5, 5), LightTraffic(20, 10), LightTraffic(40, 12)} {
		all, sum, err := tryAll(ctx, family.Cases(100), true)
		if err != nil {
			return err
		}
		var stretches, variations []float64
		for _, one := range all {
			stretch, variation := Travel(one.RunResult)
			stretches = append(stretches, stretch)
			variations = append(variations, variation)
		}
		t.row("%s | %s | %s | %.2f | %.0f | %d", family.Name, sum.settled(), spread(all, "%.1f", tried.seconds),
			median(stretches), median(variations), sum.collided)
	}
	return t.err
}
