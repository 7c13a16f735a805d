package fleet

import (
	"context"
	"math"
	"slices"

	"github.com/koopmand/koopmand/internal/drive"
	"github.com/koopmand/koopmand/internal/floor"
	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/internal/nav"
	"github.com/koopmand/koopmand/internal/plane"
)

// scene is a floor, with the workspaces that measure it and find the way across it.
type scene struct {
	*nav.Navigator
	gauge  *floor.Gauge
	robots []nav.Robot
}

func newScene(ctx context.Context, s nav.Settings) (*scene, error) {
	navigator, err := nav.New(ctx, s)
	return &scene{navigator, floor.NewGauge(s.Floor, s.Radii), make([]nav.Robot, len(s.Radii))}, err
}

// braking is the time τ of the safety rows. It must be long enough for a robot to stop from its cruising speed.
func (s *Settings) braking() float64 {
	scales := s.World.Scales()
	if accel := min(-s.World.MinInput, s.World.MaxInput); accel > 0 && s.Cruise > scales.Speed {
		return max(scales.Time, s.cruise()/accel)
	}
	return scales.Time
}

// cruise is the cruising speed, as far as wheels can give it.
func (s *Settings) cruise() float64 {
	if s.Chassis.Differential {
		return min(s.Cruise, s.Chassis.Upper.X)
	}
	return s.Cruise
}

// furnish builds the fleet's own scene.
func (f *Fleet) furnish(ctx context.Context) error {
	s := &f.Settings
	n, err := s.Placement.count()
	if err != nil {
		return err
	}
	if err := gate.Claim(ctx, floorCost(&s.Floor).Plus(gate.Cost{Bytes: RobotBytes}.Times(n))); err != nil {
		return err
	}
	scales := s.World.Scales()
	told := nav.Settings{
		Radii:   s.Radii,
		Margin:  s.Margin,
		Dt:      s.World.Dt,
		Cruise:  s.cruise(),
		Accel:   scales.Speed / scales.Time,
		Time:    scales.Time,
		Braking: s.braking(),
	}
	if told.Radii == nil {
		told.Radii = slices.Repeat([]float64{s.World.RobotRadius}, n)
	}
	if told.Floor, err = s.Floor.Build(); err != nil {
		return err
	}
	f.home, err = newScene(ctx, told)
	return err
}

// floorCost is that of building a floor and its roadmap.
func floorCost(p *floor.Plan) gate.Cost {
	walls := p.Walls()
	if walls == 0 {
		return gate.Cost{}
	}
	return gate.Cost{Seconds: 1e-4, Bytes: 2000}.Times(walls + 1000)
}

// planCost is that of finding every robot's way.
func (f *Fleet) planCost() gate.Cost {
	return gate.Cost{Seconds: 5e-7 * float64(len(f.home.Floor.Walls))}.Times(len(f.home.Radii))
}

// FloorBytes is the memory of the floor and its roadmap.
func (f *Fleet) FloorBytes() int { return f.home.Floor.Bytes() + f.home.Bytes() }

// ground returns the scene of experiments: a bare round floor of the fleet's size, with robots all alike.
// The model sees a floor only through the gaps and the wanted velocity, so what it learns there holds on any.
func (p *pilot) ground() *scene {
	if p.trials == nil {
		s := p.home.Settings
		s.Floor = floor.Bare(p.told.world.ArenaRadius)
		s.Radii = slices.Repeat([]float64{p.told.world.RobotRadius}, p.robots)
		p.trials, _ = newScene(context.Background(), s) // only the context can fail it
	}
	return p.trials
}

// see takes in a state of ideal robots.
func (s *scene) see(state, targets, drifts []float64) {
	for i := range s.robots {
		s.robots[i] = nav.Robot{
			Position: plane.At(state, i),
			Velocity: plane.At(state, len(s.robots)+i),
			Target:   plane.At(targets, i),
			Drift:    driftOf(drifts, i),
		}
	}
}

// imagine stores the courses of robots that are at a state with no past. That of the last call may be mirrored instead.
func (s *scene) imagine(ctx context.Context, c *Courses, state, targets []float64, mirrored bool) {
	if mirrored {
		for l := range c.wanted {
			c.earlier[l] = -c.earlier[l]
			c.wanted[l] = -c.wanted[l]
		}
		return
	}
	for _, back := range [...]float64{s.Dt, 0} {
		s.see(state, targets, nil)
		for i := range s.robots {
			s.robots[i].Position = s.robots[i].Position.Sub(s.robots[i].Velocity.Scale(back))
		}
		c.advance()
		clear(c.minds)
		s.Step(ctx, s.robots, c.minds, 0)
		c.gather(false)
	}
}

// navigation is [nav.Navigator.Step] or one like it.
type navigation func(context.Context, []nav.Robot, []nav.Memory, float64)

// navigate finds the wanted velocities of the robots as they are believed to be, once the inputs already sent have acted.
func (p *pilot) navigate(ctx context.Context, step navigation, drives []drive.Robot, sent []drive.Inputs, c *Courses) {
	p.brief(drives, sent)
	step(ctx, p.home.robots, c.minds, p.time)
	c.gather(false)
}

// brief tells the navigator of the robots.
func (p *pilot) brief(drives []drive.Robot, sent []drive.Inputs) {
	p.believe(drives, sent)
	robots := p.home.robots
	var wrecks []int
	for i := range robots {
		r := &robots[i]
		*r = nav.Robot{
			Position: drives[i].Position,
			Velocity: drives[i].Velocity,
			Target:   plane.At(p.targets, i),
			Drift:    driftOf(p.drifts, i),
		}
		if p.ideal || p.beliefs[i].Ideal {
			continue
		}
		b := &p.beliefs[i]
		r.Position = b.Position
		r.Velocity = b.Velocity
		r.Target = b.Target
		r.Weakness = min(max(1-b.Braking/p.home.Accel, 0), 0.9)
		r.Real = true
		r.Lost = b.Lost
		if b.Lost {
			wrecks = append(wrecks, i)
		} else if p.told.chassis.Differential { // or it would turn on the spot for ever, after the last millimetre
			side := b.Frame.Left()
			near := min(0.3*p.told.settle, 0.03, p.told.world.Scales().Length/40)
			r.Target = r.Target.Sub(side.Scale(math.Min(math.Max(r.Target.Sub(b.Position).Dot(side), -near), near)))
		}
	}
	for _, wreck := range wrecks {
		p.waitBeside(wreck)
	}
}

// waitBeside has robots wait next to a lost one that covers their target. They then make way as parked ones do.
func (p *pilot) waitBeside(wreck int) {
	home := p.home
	stop := home.robots[wreck].Target
	for i := range home.robots {
		r := &home.robots[i]
		touch := home.Radii[i] + home.Radii[wreck]
		if !r.Lost && stop.Sub(r.Target).Norm() < touch && stop.Sub(r.Position).Norm() < touch+home.Margin+home.Cruise*home.Braking {
			r.Target = r.Position
		}
	}
}
