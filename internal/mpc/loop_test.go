package mpc

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/koopmand/koopmand/control"
	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/formula"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/internal/series"
	"github.com/koopmand/koopmand/internal/system"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// plant is a simulated one, and how it is modelled. Its state may be longer than what is measured.
type plant struct {
	settings   system.Settings
	kind       estimation.Kind
	forgetting float64
	next       func(x, u []float64) []float64
	low, high  float64   // of every input
	spread     []float64 // of the states that logs start from
	middle     float64   // of the first
	noise      float64
}

// integrated returns the step of a differential equation, by ten of the midpoint rule.
func integrated(dt float64, slope func(x, u []float64) []float64) func(x, u []float64) []float64 {
	along := func(x, d []float64, h float64) []float64 {
		x = slices.Clone(x)
		for i := range x {
			x[i] += h * d[i]
		}
		return x
	}
	return func(x, u []float64) []float64 {
		for range 10 {
			x = along(x, slope(along(x, slope(x, u), dt/20), u), dt/10)
		}
		return x
	}
}

var (
	tank = plant{
		settings: system.Settings{States: []string{"h"}, Inputs: []string{"u"}},
		next:     integrated(1, func(x, u []float64) []float64 { return []float64{0.35*u[0] - 0.25*math.Sqrt(max(x[0], 0))} }),
		high:     3, spread: []float64{3}, middle: 4,
	}
	pendulum = plant{
		settings: system.Settings{States: []string{"a", "w"}, Inputs: []string{"u"}, Angles: []int{0}},
		next:     integrated(0.05, func(x, u []float64) []float64 { return []float64{x[1], u[0] - 9.81*math.Sin(x[0]) - 0.1*x[1]} }),
		low:      -12, high: 12, spread: []float64{2, 2},
	}
	vanDerPol = plant{
		settings: system.Settings{States: []string{"x", "v"}, Inputs: []string{"u"}},
		kind:     estimation.Cubic,
		next:     integrated(0.05, func(x, u []float64) []float64 { return []float64{x[1], (1-x[0]*x[0])*x[1] - x[0] + u[0]} }),
		low:      -3, high: 3, spread: []float64{2, 2},
	}
	unicycle = plant{
		settings: system.Settings{States: []string{"x", "y", "heading"}, Inputs: []string{"v", "w"}, Angles: []int{2},
			Invariant: []int{0, 1, 2}},
		kind: estimation.InputBilinear,
		next: integrated(0.1, func(x, u []float64) []float64 {
			return []float64{u[0] * math.Cos(x[2]), u[0] * math.Sin(x[2]), u[1]}
		}),
		low: -2, high: 2, spread: []float64{2, 2, 3},
	}
	// upright is a pendulum whose angle is 0 at the top, and whose motor cannot lift it.
	upright = plant{
		settings: system.Settings{States: []string{"a", "w"}, Inputs: []string{"u"}, Angles: []int{0}, Invariant: []int{0}},
		next: func(x, u []float64) []float64 {
			w := x[1] + 0.05*(15*math.Sin(x[0])+3*u[0])
			return []float64{x[0] + 0.05*w, w}
		},
		low: -2, high: 2, spread: []float64{3, 3},
	}
)

func (p plant) measure(x []float64, rng *rand.Rand) []float64 {
	seen := slices.Clone(x[:len(p.settings.States)])
	for i := range seen {
		seen[i] += p.noise * rng.NormFloat64()
	}
	return seen
}

// taught returns a system that has learned 20 runs of 30 steps under random inputs.
func (p plant) taught(t testing.TB) *system.System {
	p.settings.Constant = true
	model := learning.Settings{Kind: estimation.Linear,
		Estimator: estimation.Settings{Method: estimation.RLS, Scaled: true, P0: 1e14, Forgetting: 1}}
	if p.kind != "" {
		model.Kind = p.kind
	}
	if p.forgetting > 0 {
		model.Estimator.Forgetting = p.forgetting
	}
	s, rng := must(system.New(t.Context(), p.settings, model, learning.Options{})), rand.New(rand.NewPCG(1, 2))
	var log []learning.Recording
	for range 20 {
		var x []float64
		for _, spread := range p.spread {
			x = append(x, spread*(2*rng.Float64()-1))
		}
		x[0] += p.middle
		var states, inputs [][]float64
		for range 30 {
			u := make([]float64, len(p.settings.Inputs))
			for l := range u {
				u[l] = p.low + (p.high-p.low)*rng.Float64()
			}
			states, inputs = append(states, p.measure(x, rng)), append(inputs, u)
			x = p.next(x, u)
		}
		log = append(log, learning.Recording{States: series.Join(states, len(states[0])), Inputs: series.Join(inputs, len(inputs[0]))})
	}
	must(0, s.Learner.Study(t.Context(), s, log, nil))
	return s
}

func (p plant) goal(reference ...[]float64) Goal {
	m := len(p.settings.Inputs)
	return Goal{Reference: reference, Inputs: Bounds{slices.Repeat([]float64{p.low}, m), slices.Repeat([]float64{p.high}, m)}}
}

// steer closes the loop for so many steps, and returns the true states and the inputs.
func (p plant) steer(t testing.TB, s *system.System, x []float64, steps int, goal func(step int) Goal) (states, inputs [][]float64) {
	var loop Loop
	rng := rand.New(rand.NewPCG(3, 4))
	for k := range steps {
		turn := must(loop.Tick(t.Context(), s, Measurement{State: p.measure(x, rng), Learn: true}, goal(k)))
		if turn.Status != control.Optimal && turn.Status != Improving {
			t.Fatalf("step %d: %s, %v", k, turn.Status, turn.Warnings)
		}
		x = p.next(x, loop.Pending)
		states, inputs = append(states, x), append(inputs, loop.Pending)
	}
	return states, inputs
}

func with(p plant, change func(*plant)) plant {
	change(&p)
	return p
}

func TestDefaultsBringAPlantToItsSetPoint(t *testing.T) {
	single := system.Settings{States: []string{"y"}, Inputs: []string{"u"}}
	deadTime, reverse := single, single
	pair := system.Settings{States: []string{"x", "v"}, Inputs: []string{"u"}}
	deadTime.InputDelays = 8
	reverse.Delays, reverse.InputDelays = 1, 1
	root := with(tank, func(p *plant) {
		p.settings.Observables = []formula.Formula{must(formula.Parse("sqrt(h)", []string{"h", "u"}))}
	})
	for name, c := range map[string]struct {
		plant
		from, to []float64
		push     float64 // on the input, which the logs did not have
	}{
		"tank":                   {tank, []float64{1}, []float64{6}, 0},
		"leaking tank":           {tank, []float64{7}, []float64{2}, -0.4},
		"tank with a root":       {root, []float64{0}, []float64{6}, 0},
		"pendulum":               {pendulum, []float64{0, 0}, []float64{1, 0}, 0},
		"pushed pendulum":        {pendulum, []float64{0, 0}, []float64{1, 0}, 2},
		"pendulum, linear model": {with(pendulum, func(p *plant) { p.settings.Angles = nil }), []float64{0, 0}, []float64{1, 0}, 0},
		"Van der Pol":            {vanDerPol, []float64{-2, 0}, []float64{1, 0}, 0},
		"Van der Pol, linear":    {with(vanDerPol, func(p *plant) { p.kind = "" }), []float64{-2, 0}, []float64{1, 0}, 0},
		"swing up":               {upright, []float64{math.Pi, 0}, []float64{0, 0}, 0},
		"dead time": {plant{settings: deadTime, low: -2, high: 2, spread: append([]float64{1}, make([]float64, 8)...),
			next: func(x, u []float64) []float64 { return slices.Concat([]float64{0.9*x[0] + 0.2*x[1]}, x[2:], u) },
		}, make([]float64, 9), []float64{1}, 0.1},
		"reverse response": {plant{settings: reverse, low: -2, high: 2, spread: []float64{1, 1},
			next: func(x, u []float64) []float64 { return []float64{0.5*x[0] + 0.1*x[1] - 0.5*u[0], 0.95*x[1] + 0.5*u[0]} },
		}, []float64{0, 0}, []float64{1}, 0},
		"strong reverse response": {plant{settings: reverse, low: -2, high: 2, spread: []float64{1, 1},
			next: func(x, u []float64) []float64 { return []float64{0.9*x[0] - 2*u[0] + 2.1*x[1], u[0]} },
		}, []float64{0, 0}, []float64{0.5}, 0},
		"double integrator that has wandered": {plant{settings: pair, low: -1, high: 1, spread: []float64{1e4, 5},
			next: func(x, u []float64) []float64 { return []float64{x[0] + 0.1*x[1], x[1] + 0.1*u[0]} },
		}, []float64{0, 0}, []float64{1, 0}, 0},
		"tiny units": {plant{settings: single, low: 0, high: 5e-6, spread: []float64{1e-9}, middle: 1e-3,
			next: func(x, u []float64) []float64 { return []float64{0.8*(x[0]-1e-3) + 1e-3*u[0] + 1e-3} },
		}, []float64{1e-3}, []float64{1e-3 + 1e-8}, 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, undisturbed := c.taught(t), c.next
			c.next = func(x, u []float64) []float64 { return undisturbed(x, []float64{u[0] + c.push}) }
			states, inputs := c.steer(t, s, c.from, 400, func(int) Goal { return c.goal(c.to) })
			step := math.Abs(c.to[0] - c.from[0])
			for k := 250; k < len(states); k++ {
				miss := states[k][0] - c.to[0]
				if c.settings.Angles != nil {
					miss = plane.Wrap(miss)
				}
				if math.Abs(miss) > 0.01*step || math.Abs(inputs[k][0]-inputs[k-1][0]) > 1e-3*(c.high-c.low) {
					t.Fatalf("at step %d the state is %v, and the input goes from %v to %v", k, states[k], inputs[k-1], inputs[k])
				}
			}
		})
	}
}

func TestAUnicycleFollowsAFigureOfEight(t *testing.T) {
	t.Parallel()
	var eight [][]float64
	for k := range 700 {
		a := 2 * math.Pi * float64(k+1) / 250
		eight = append(eight, []float64{2 * math.Sin(a), math.Sin(2 * a), math.Atan2(math.Cos(2*a), math.Cos(a))})
	}
	states, _ := unicycle.steer(t, unicycle.taught(t), []float64{0.3, -0.3, 0}, 500,
		func(k int) Goal { return unicycle.goal(eight[k:]...) })
	worst := 0.0
	for k := 100; k < len(states); k++ {
		worst = max(worst, math.Hypot(states[k][0]-eight[k][0], states[k][1]-eight[k][1]))
	}
	if t.Logf("within %.3g m", worst); worst > 0.05 {
		t.Fail()
	}
}

func TestLearningInTheLoopDoesNotDrift(t *testing.T) {
	t.Parallel()
	for _, noise := range []float64{0, 0.05} {
		p := with(tank, func(p *plant) { p.forgetting, p.noise = 0.98, noise })
		s := p.taught(t)
		states, _ := p.steer(t, s, []float64{1}, 10_000, func(int) Goal { return p.goal([]float64{5}) })
		truth := (p.next([]float64{5}, []float64{1.7})[0] - p.next([]float64{5}, []float64{1.5})[0]) / 0.2
		gain, level := s.Learner.Model.Theta(0).At(1, 0), states[len(states)-1][0]
		if t.Logf("noise %v: the gain is %.3g of the truth", noise, gain/truth); math.Abs(gain/truth-1) > 0.2 ||
			math.Abs(level-5) > 0.04+2*noise {
			t.Errorf("the level is %v", level)
		}
	}
}

func TestAForgettingLoopLearnsAPlantThatChanges(t *testing.T) {
	t.Parallel()
	p := with(tank, func(p *plant) { p.forgetting, p.noise = 0.98, 0.005 })
	s := p.taught(t)
	p.next = func(x, u []float64) []float64 { return tank.next(x, []float64{1.6 * u[0]}) }
	p.steer(t, s, []float64{1}, 1500, func(k int) Goal { return p.goal([]float64{3 + 3*float64(k/60%2)}) })
	if gain := s.Learner.Model.Theta(0).At(1, 0); math.Abs(gain/(1.6*0.34)-1) > 0.1 {
		t.Errorf("the gain is %v", gain)
	}
}

func TestAChangeOfThePlantDoesNotWreckARichModel(t *testing.T) {
	t.Parallel()
	for _, leak := range []float64{-0.08, 0, 0.08} {
		p := with(tank, func(p *plant) {
			p.kind = estimation.Bilinear
			p.settings.Delays = 2
			p.settings.InputDelays = 2
			p.noise = 0.002
		})
		s, x := p.taught(t), []float64{4}
		var loop Loop
		learned := 0
		rng := rand.New(rand.NewPCG(5, 6))
		for k := range 200 {
			turn := must(loop.Tick(t.Context(), s, Measurement{State: p.measure(x, rng), Learn: true}, p.goal([]float64{5})))
			x = p.next(x, loop.Pending)
			if k >= 50 {
				x[0] -= leak
			}
			if turn.Learned && k > 50 {
				learned++
			}
		}
		if math.Abs(x[0]-5) > 0.02 || (learned > 100) != (leak == 0) {
			t.Errorf("with a leak of %v the level is %v, and %d later steps were learned", leak, x[0], learned)
		}
	}
}

func TestAWildReadingIsNotLearned(t *testing.T) {
	t.Parallel()
	for _, wild := range []float64{65535, -99, 12} {
		s, x := tank.taught(t), []float64{5}
		before := s.Learner.Model.Theta(0)
		var loop Loop
		for k := range 100 {
			m := Measurement{State: x, Learn: true}
			if k == 30 {
				m.State = []float64{wild}
			}
			must(loop.Tick(t.Context(), s, m, tank.goal([]float64{5})))
			x = tank.next(x, loop.Pending)
		}
		if !mat.EqualApprox(before, s.Learner.Model.Theta(0), 0.01) || math.Abs(x[0]-5) > 0.01 {
			t.Errorf("after a reading of %v the level is %v, and Θ̂ %v", wild, x, s.Learner.Model.Theta(0).RawMatrix().Data)
		}
	}
}

func TestAnUnstablePlantsForecastDoesNotStray(t *testing.T) {
	p := plant{settings: tank.settings, low: -3, high: 3, spread: []float64{1}}
	p.next = func(x, u []float64) []float64 { return []float64{1.2*x[0] + u[0]} }
	goal := p.goal([]float64{0.2})
	goal.Horizon = 1000
	goal.StateWeights = []float64{1}
	r := must(Solve(t.Context(), p.taught(t), Problem{Goal: goal, Start: []float64{1}}))
	if r.Status != control.Optimal || math.Abs(r.States.At(999)[0]-0.2) > 1e-6 {
		t.Errorf("%s, with %d states", r.Status, r.States.Count)
	}
}

func TestAPlantAtRestIsNotKicked(t *testing.T) {
	p := plant{settings: tank.settings, high: 100, spread: []float64{50, 0, 0}, middle: 50}
	p.settings.InputDelays = 2
	p.next = func(x, u []float64) []float64 { return []float64{0.9*x[0] + 0.1*x[1], x[2], u[0]} }
	_, inputs := p.steer(t, p.taught(t), []float64{50, 50, 50}, 10, func(int) Goal { return p.goal([]float64{50}) })
	if all := slices.Concat(inputs...); slices.Max(all) > 50.001 || slices.Min(all) < 49.999 {
		t.Error(all)
	}
}

// BenchmarkPendulum is a warm tick of a loop that swings the pendulum up from a = 3 at rest, and holds it: 200 steps, over and over.
// The cost is a² + 0.1w² + 0.001u² over 30 steps, with the angle's error the short way round.
func BenchmarkPendulum(b *testing.B) {
	s, goal := upright.taught(b), upright.goal([]float64{0, 0})
	goal.Horizon = 30
	goal.StateWeights = []float64{1, 0.1}
	goal.InputWeights = []float64{0.001}
	var loop Loop
	var x []float64
	for k := 0; b.Loop(); k++ {
		if k%200 == 0 {
			x = []float64{3, 0}
		}
		must(loop.Tick(b.Context(), s, Measurement{State: x, Restart: k%200 == 0}, goal))
		x = upright.next(x, loop.Pending)
	}
}
