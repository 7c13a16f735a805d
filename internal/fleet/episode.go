package fleet

import (
	"context"
	"slices"

	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/internal/series"
	"github.com/koopmand/koopmand/sim"
)

// Columns implements [learning.Plant].
func (f *Fleet) Columns() (states, inputs []string) {
	states = slices.Concat(Numbered(f.robots, "x", "y"), Numbered(f.robots, "vx", "vy"))
	return states, InputNames(f.robots, f.Settings.Chassis.Differential)
}

// InputNames names the entries of an input.
func InputNames(robots int, differential bool) []string {
	if differential {
		return Numbered(robots, "speed", "turn_rate")
	}
	return Numbered(robots, "ax", "ay")
}

// Delays implements [learning.Plant].
func (*Fleet) Delays() int { return 0 }

// Check implements [learning.Plant]. It navigates along each recording, towards the present targets.
// One that begins where the last has ended is taken for its sequel.
func (f *Fleet) Check(ctx context.Context, recordings []learning.Recording) error {
	targets := f.TargetsAt(f.Step, f.Settings.World.Dt)
	var courses Courses
	var last *learning.Recording
	for k := range recordings {
		r := &recordings[k]
		room := gate.Cost{Bytes: 16 * float64(f.robots)}.Times(r.States.Count + 1)
		if err := gate.Claim(ctx, f.LiftCost(r.States.Count).Plus(room)); err != nil {
			return err
		}
		r.Guide.Targets = targets
		if last != nil && slices.Equal(last.States.At(last.States.Count-1), r.States.At(0)) {
			r.Guide.Time = last.Guide.Time + float64(last.States.Count-1)*f.Settings.World.Dt
		} else {
			courses = newCourses(f.robots)
		}
		f.guide(ctx, r, &courses)
		last = r
	}
	return ctx.Err()
}

// guide adds to a recording the wanted velocities that its robots would have had. The
// courses are those at its first state, or new ones. If ctx ends, the rest are left 0.
func (f *Fleet) guide(ctx context.Context, r *learning.Recording, courses *Courses) {
	r.Guide.Wanted = series.MakeRows(r.States.Count+1, 2*f.robots)
	var targets []float64
	for k := 0; k < r.States.Count && ctx.Err() == nil; k++ {
		s, time := f.sceneOf(&r.Guide, k, &targets)
		fresh := !courses.minds[0].Known
		if k > 0 || fresh {
			courses.advance()
			s.see(r.States.At(k), targets, r.Guide.Drifts)
			if fresh {
				s.Plan(ctx, s.robots, courses.minds)
			}
			s.Step(ctx, s.robots, courses.minds, time)
			courses.gather(fresh)
		}
		copy(r.Guide.Wanted.At(k), courses.earlier)
		copy(r.Guide.Wanted.At(k+1), courses.wanted)
	}
}

// sceneOf returns the floor and the time of a recording's state k, and stores its targets.
func (f *Fleet) sceneOf(g *learning.Guide, k int, targets *[]float64) (*scene, float64) {
	elapsed := float64(k) * f.Settings.World.Dt
	*targets = drifted(*targets, g.Targets, g.Drifts, elapsed)
	if g.Trial {
		return f.ground(), 0
	}
	return f.home, g.Time + elapsed
}

// Episode implements [learning.Plant].
func (f *Fleet) Episode(r learning.Recording, relift bool) estimation.Episode {
	return episode{f, r, relift}
}

type episode struct {
	fleet     *Fleet
	recording learning.Recording
	relift    bool
}

func (e episode) Len() int { return e.recording.States.Count - 1 }

func (e episode) Sample(points, outputs, held []float64, k int) {
	f, r := e.fleet, &e.recording
	aim := func(k int) {
		s, time := f.sceneOf(&r.Guide, k, &f.moved)
		f.aim(s, f.moved, time)
	}
	aim(k + 1)
	f.score(outputs, r.States.At(k+1), r.Guide.Wanted.At(k+1))
	aim(k)
	f.lift(&f.now, r.States.At(k), r.Guide.Wanted.At(k), r.Guide.Wanted.At(k+1))
	f.effects(f.Bodies.Drives, f.now.state, r.States.At(k+1), r.Inputs.At(k))
	f.point(points, &f.now, f.effect)
	copy(held, f.now.components)
}

// FeedBack replaces z₂ alone: the plant is known, and with it X and z₃.
func (e episode) FeedBack(points, _, predicted []float64) {
	if e.relift {
		return
	}
	f := e.fleet
	width := len(points) / (f.robots / f.group)
	count := sim.Components * f.group
	for i, z := range predicted {
		points[i/count*width+4*f.group+i%count] = z - f.goal.components[i]
	}
}

// Follow returns the recording of the inputs applied from a state, by default the present one, as the learned drives foretell it.
func (f *Fleet) Follow(ctx context.Context, state, headings []float64, inputs series.Rows) learning.Recording {
	n, c := f.robots, &f.Settings.Chassis
	r := learning.Recording{States: series.MakeRows(inputs.Count+1, 4*n), Inputs: inputs}
	b := f.suppose(ctx, state, headings)
	r.Guide = learning.Guide{Targets: slices.Clone(f.targets), Drifts: f.Drifts, Time: f.time}
	for i, robot := range b.Drives {
		m := robot.Motion
		advance := robot.Forecast(c, f.Bodies.Sent[i])
		for k := range r.States.Count {
			row := r.States.At(k)
			m.Position.Put(row, i)
			m.Velocity.Put(row, n+i)
			if k < inputs.Count {
				m = advance(plane.At(inputs.At(k), i))
			}
		}
	}
	f.guide(ctx, &r, new(b.Courses.clone()))
	return r
}

// Strays reports whether recorded robots, whose drives are taken for ideal, clearly did not do as their inputs said.
func (f *Fleet) Strays(recordings []learning.Recording) bool {
	var miss, size float64
	for _, r := range recordings {
		for k := range r.States.Count - 1 {
			for i := range f.robots {
				if f.Settings.Adaptive && f.Bodies.Drives[i].Ideal(&f.Settings.Chassis) {
					u := plane.At(r.Inputs.At(k), i)
					a := plane.At(r.States.At(k+1), f.robots+i).Sub(plane.At(r.States.At(k), f.robots+i)).Scale(1 / f.Settings.World.Dt)
					miss += a.Sub(u).Norm()
					size += a.Norm() + u.Norm()
				}
			}
		}
	}
	return miss > 0.05*size
}

// LinearRows returns, for each state and observable of a linear model, the coefficients of its next value
// on the regressor, or nil if nothing predicts it. learned gives a column of Θ̂. The plant's rows are known.
func (f *Fleet) LinearRows(learned func(output int) []float64) [][]float64 {
	dt := f.Settings.World.Dt
	half := 2 * f.group
	inputs := f.group * (4 + sim.Components + f.extras)
	rows := make([][]float64, inputs)
	row := func(i int) []float64 {
		rows[i] = make([]float64, f.Learner.Basis.Len())
		return rows[i]
	}
	for i := range half {
		position, velocity := row(i), row(half+i)
		position[i] = 1
		position[half+i] = dt
		position[inputs+i] = dt * dt / 2
		velocity[half+i] = 1
		velocity[inputs+i] = dt
	}
	for j := range f.Learner.Outputs {
		rows[2*half+j] = learned(j)
	}
	return rows
}
