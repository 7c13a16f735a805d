package sim

import (
	"context"
	"slices"

	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/nav"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/internal/utility"
)

// Components is the number of utility components of one robot, φ1 to φ6.
const Components = 6

// UtilityKind selects φ1 and φ2. Both kinds share φ3 and φ4 (near and on the
// target) and φ5 and φ6 (near the wall and near another robot).
type UtilityKind string

const (
	// Arrive has φ1 = v·w and φ2 = |v|², so that 2φ1 − φ2 peaks where the
	// velocity is the wanted one, w. Its gaps are clipped at 0.
	Arrive UtilityKind = "arrive"
	// Published is the utility of Tao and Zhao, Part II.
	Published UtilityKind = "published"
)

// Weights returns the default weights ω of one robot's components.
func (k UtilityKind) Weights(w World) []float64 {
	if k == Published {
		return []float64{-1, -1, 5, 2, -2, -2}
	}
	// An input moves φ1 and φ2 by about Δt·V²/τ in a step, which is 0.4 in the
	// default world. Where it is less, the error in fitting the others would drown it.
	s := w.Scales()
	rest := min(1, w.Dt*s.Speed*s.Speed/s.Time/0.4)
	return []float64{2, -1, rest, 0.01 * rest, -0.1 * rest, -0.1 * rest}
}

// Utility evaluates the utility components z₂ of a fleet. It is a workspace,
// not safe for concurrent use.
//
// It keeps nothing from one call to the next, so its wanted velocity is the
// service's for robots that stand still and whose past is not known.
type Utility struct {
	kind      UtilityKind
	world     World
	gauge     *floor.Gauge
	navigator *nav.Navigator
	robots    []nav.Robot
	memory    []nav.Memory
}

// NewUtility returns the utility of a fleet of that many robots.
func NewUtility(kind UtilityKind, world World, robots int) *Utility {
	scales := world.Scales()
	settings := nav.Settings{
		Floor:   floor.Bare(world.ArenaRadius),
		Radii:   slices.Repeat([]float64{world.RobotRadius}, robots),
		Dt:      world.Dt,
		Cruise:  scales.Speed,
		Accel:   scales.Speed / scales.Time,
		Time:    scales.Time,
		Braking: scales.Time,
	}
	navigator, _ := nav.New(context.Background(), settings) // only the context can fail it
	return &Utility{
		kind:      kind,
		world:     world,
		gauge:     floor.NewGauge(settings.Floor, settings.Radii),
		navigator: navigator,
		robots:    make([]nav.Robot, robots),
		memory:    make([]nav.Memory, robots),
	}
}

// navigate leaves in u.memory the wanted velocities at the positions r + ahead·v.
func (u *Utility) navigate(state, targets []float64, ahead float64) {
	for i := range u.robots {
		position := plane.At(state, i).Add(plane.At(state, len(u.robots)+i).Scale(ahead))
		u.robots[i] = nav.Robot{Position: position, Target: plane.At(targets, i)}
	}
	clear(u.memory)
	u.navigator.Guess(context.Background(), u.robots, u.memory, 0)
}

// Wanted stores in dst the wanted velocity w of each robot half a step after
// state. That is the w in φ1 at the next step, whatever the input, so with it
// as an observable a bilinear model can represent φ1 exactly.
func (u *Utility) Wanted(dst, state, targets []float64) {
	u.navigate(state, targets, u.world.Dt/2)
	for i := range u.memory {
		u.memory[i].Wanted.Put(dst, i)
	}
}

// Eval stores the components in dst, six for each robot in turn.
func (u *Utility) Eval(dst, state, targets []float64) {
	n := len(u.robots)
	u.gauge.Measure(state, 0, utility.Reach(n))
	components := (*utility.Robot).Published
	if u.kind == Arrive {
		components = (*utility.Robot).Arrive
		u.navigate(state, targets, -u.world.Dt/2)
	}
	var r utility.Robot
	for i := range n {
		r.Offset = plane.At(state, i).Sub(plane.At(targets, i))
		r.Velocity = plane.At(state, n+i)
		r.Wanted = u.memory[i].Wanted
		r.ToFloor = u.gauge.ToFloor[i].Width
		r.ToRobot = u.gauge.ToRobot[i].Width
		components(&r, dst[Components*i:])
	}
}
