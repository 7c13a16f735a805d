package fleet

import (
	"fmt"
	"math"
	"slices"

	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/parallel"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/internal/utility"
	"github.com/koopmand/koopmand/sim"
)

// lifter turns states into the model's points.
type lifter struct {
	robots    int
	group     int  // robots in one unit of the model
	centred   bool // points are measured from the goal
	wanted    bool // the extras begin with the wanted velocity
	published bool // the utility
	extras    int  // observables z₃ of each robot
	features  *estimation.Features

	scene   *scene // these three are what states are lifted against
	targets []float64
	time    float64
	goal    frame // X₀: every robot at rest on its target, or all zeros if not centred
	zeros   []float64
}

// frame is a lifted state.
type frame struct {
	state      []float64 // X
	components []float64 // z₂
	extras     []float64 // z₃
	gap        float64   // the smallest
}

func (l *lifter) prepare(settings Settings, model learning.Settings, robots int) {
	*l = lifter{
		robots:    robots,
		group:     1,
		centred:   model.Kind == estimation.Bilinear || model.Kind == estimation.Cubic,
		wanted:    settings.Wanted,
		published: settings.Utility == sim.Published,
		extras:    model.Features.Count,
		zeros:     make([]float64, 2*robots),
	}
	if l.wanted {
		l.extras += 2
	}
	if settings.Scope == estimation.Centralized {
		l.group = robots
	}
}

func (l *lifter) newFrame() frame {
	return frame{
		state:      make([]float64, 4*l.robots),
		components: make([]float64, sim.Components*l.robots),
		extras:     make([]float64, l.extras*l.robots),
	}
}

// Numbered returns the names once for each robot, with its number added.
func Numbered(robots int, names ...string) (all []string) {
	for i := range robots {
		for _, name := range names {
			all = append(all, fmt.Sprintf("%s_%d", name, i))
		}
	}
	return all
}

func (l *lifter) shape(scope estimation.Scope, features learning.Features) learning.Shape {
	// A centralized model numbers its robots from 0, as ?robot= does.
	each := func(names ...string) []string {
		if scope != estimation.Centralized {
			return names
		}
		return Numbered(l.robots, names...)
	}
	names := func() (estimation.Variables, []string) {
		extras := features.Names()
		if l.wanted {
			extras = append([]string{"wx", "wy"}, extras...)
		}
		components := each("phi1", "phi2", "phi3", "phi4", "phi5", "phi6")
		return estimation.Variables{
			States:      slices.Concat(each("x", "y"), each("vx", "vy")),
			Observables: slices.Concat(components, each(extras...)),
			Inputs:      each("ax", "ay"),
		}, components
	}
	return learning.Shape{
		Scope:    scope,
		Units:    l.robots / l.group,
		Lifted:   l.group * (4 + sim.Components + l.extras),
		Inputs:   l.group * 2,
		Outputs:  l.group * sim.Components,
		Constant: l.centred,
		Features: l.group * 4 * l.extras,
		Longest:  len("neural99_99"),
		Remedy:   `use model.scope "shared", whose size does not depend on the fleet, or a smaller model.kind`,
		Names:    names,
	}
}

// aim sets what states are lifted against: a floor, the targets on it, and the time, which places its movers.
func (l *lifter) aim(s *scene, targets []float64, time float64) {
	same := l.scene == s && slices.Equal(l.targets, targets) && (l.time == time || len(s.Floor.Movers) == 0)
	l.scene = s
	l.time = time
	if same {
		return
	}
	l.targets = append(l.targets[:0], targets...)
	if l.centred {
		copy(l.goal.state, targets)
		l.lift(&l.goal, l.goal.state, l.zeros, l.zeros)
	}
}

// lift lifts a state, given the wanted velocities of the step before it, which φ1 holds it to, and its own.
func (l *lifter) lift(dst *frame, state, earlier, wanted []float64) {
	copy(dst.state, state)
	dst.gap = l.score(dst.components, state, earlier)
	for i := range l.robots {
		extras := dst.extras[l.extras*i:][:l.extras]
		if l.wanted {
			plane.At(wanted, i).Put(extras, 0)
			extras = extras[2:]
		}
		if l.features != nil {
			offset := plane.At(state, i).Sub(plane.At(l.targets, i))
			velocity := plane.At(state, l.robots+i)
			l.features.Eval(extras, []float64{offset.X, offset.Y, velocity.X, velocity.Y})
		}
	}
}

// score stores in dst the components z₂ of a state, and returns its smallest gap.
func (l *lifter) score(dst, state, earlier []float64) float64 {
	gauge := l.scene.gauge
	smallest := gauge.Measure(state, l.time, utility.Reach(l.robots))
	parallel.Robots(l.robots, func(_, from, to int) {
		for i := from; i < to; i++ {
			r := utility.Robot{
				Offset:   plane.At(state, i).Sub(plane.At(l.targets, i)),
				Velocity: plane.At(state, l.robots+i),
				Wanted:   plane.At(earlier, i),
				ToFloor:  gauge.ToFloor[i].Width,
				ToRobot:  gauge.ToRobot[i].Width,
			}
			if l.published {
				r.Published(dst[sim.Components*i:])
			} else {
				r.Arrive(dst[sim.Components*i:])
			}
		}
	})
	return smallest
}

// point stores in dst the row of points of a lifted state and an input.
func (l *lifter) point(dst []float64, at *frame, input []float64) {
	n := l.robots
	width := len(dst) / (n / l.group)
	parallel.Robots(n/l.group, func(_, first, end int) {
		dst := dst[first*width:][:0]
		for from := first * l.group; from < end*l.group; from += l.group {
			to := from + l.group
			dst = appendOffsets(dst, at.state, l.goal.state, 2*from, 2*to)
			dst = appendOffsets(dst, at.state, l.goal.state, 2*(n+from), 2*(n+to))
			dst = appendOffsets(dst, at.components, l.goal.components, sim.Components*from, sim.Components*to)
			dst = appendOffsets(dst, at.extras, l.goal.extras, l.extras*from, l.extras*to)
			for _, u := range input[2*from : 2*to] {
				dst = append(dst, flushed(u))
			}
		}
	})
}

// pointInputs changes only the inputs of a row of points.
func (l *lifter) pointInputs(dst, input []float64) {
	count := 2 * l.group
	width := len(dst) / (l.robots / l.group)
	for from, end := 0, width; from < len(input); from, end = from+count, end+width {
		for k, u := range input[from:][:count] {
			dst[end-count+k] = flushed(u)
		}
	}
}

func appendOffsets(dst, x, origin []float64, from, to int) []float64 {
	for i := from; i < to; i++ {
		dst = append(dst, flushed(x[i]-origin[i]))
	}
	return dst
}

// flushed drops a tiny value, whose products can be subnormal. Some processors handle those a hundred times slower.
func flushed(x float64) float64 {
	if math.Abs(x) < 1e-30 {
		return 0
	}
	return x
}
