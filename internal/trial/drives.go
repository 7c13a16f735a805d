package trial

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/plane"
	"github.com/koopmand/koopmand/sim"
)

// DriveRow is a family of runs on imperfect robots: ten of radius 0.5 in an arena of 8, with inputs of ±3 and a margin of 0.2.
type DriveRow struct {
	Name  string
	Plant api.PlantSettings
	// Faults draws what goes wrong in mid-run.
	Faults func(*rand.Rand) []Fault
	Ring   int // robots that swap across a ring, in the place of those ten
}

// Fault is a change of the plant after so many steps.
type Fault struct {
	Step int
	api.PlantRequest
}

const (
	driveRobots = 10
	faultStep   = 40
	mostSteps   = 6000
)

func from(f api.Faults) api.PlantSettings { return api.PlantSettings{Faults: f} }

func midRun(f api.Faults) func(*rand.Rand) []Fault {
	return func(*rand.Rand) []Fault { return []Fault{{faultStep, api.PlantRequest{Faults: f}}} }
}

// randomFaults gives each robot, at a step of its own, every fault at a random size.
func randomFaults(rng *rand.Rand) (all []Fault) {
	for i := range driveRobots {
		wind := plane.Polar(rng.Float64(), 2*math.Pi*rng.Float64())
		all = append(all, Fault{rng.IntN(100), api.PlantRequest{Robots: []int{i}, Faults: api.Faults{
			Gain:          new(0.6 + 0.8*rng.Float64()),
			Rotation:      new(math.Pi * (2*rng.Float64() - 1)),
			Drag:          new(0.5 * rng.Float64()),
			Wind:          []float64{wind.X, wind.Y},
			Delay:         new(rng.IntN(4)),
			PositionNoise: new(0.005 * rng.Float64()),
			VelocityNoise: new(0.005 * rng.Float64()),
		}}})
	}
	slices.SortStableFunc(all, func(a, b Fault) int { return a.Step - b.Step })
	return all
}

// DriveRows returns the rows of the table of drives. The first is the ideal fleet.
func DriveRows() []DriveRow {
	wheels := api.PlantSettings{Chassis: api.Chassis{Kind: new(api.PlantKindDifferential)}, Faults: api.Faults{Lag: new(0.2)}}
	dies := func(*rand.Rand) []Fault {
		return []Fault{{faultStep, api.PlantRequest{Robots: []int{0}, Faults: api.Faults{Gain: new(0.0), Drag: new(1.0)}}}}
	}
	return []DriveRow{
		{Name: "Ideal"},
		{Name: "Gain 0.5", Plant: from(api.Faults{Gain: new(0.5)})},
		{Name: "Drag 0.5", Plant: from(api.Faults{Drag: new(0.5)})},
		{Name: "Wind 1 in mid-run", Faults: midRun(api.Faults{Wind: []float64{1, 0}})},
		{Name: "Noise 5 mm, 5 mm/s", Plant: from(api.Faults{PositionNoise: new(0.005), VelocityNoise: new(0.005)})},
		{Name: "Noise 5 mm, 50 mm/s", Plant: from(api.Faults{PositionNoise: new(0.005), VelocityNoise: new(0.05)})},
		{Name: "Rotated 60°", Plant: from(api.Faults{Rotation: new(math.Pi / 3)})},
		{Name: "Rotated 90° in mid-run", Faults: midRun(api.Faults{Rotation: new(math.Pi / 2)})},
		{Name: "Reversed in mid-run", Faults: midRun(api.Faults{Rotation: new(math.Pi)})},
		{Name: "Delay 2", Plant: from(api.Faults{Delay: new(2)})},
		{Name: "Gain 0.7, 45°, wind 0.5, drag 0.2, delay 1, noise 3 mm", Faults: midRun(api.Faults{
			Gain:          new(0.7),
			Rotation:      new(math.Pi / 4),
			Wind:          []float64{0.5, 0},
			Drag:          new(0.2),
			Delay:         new(1),
			PositionNoise: new(0.003),
			VelocityNoise: new(0.003),
		})},
		{Name: "Random faults", Faults: randomFaults},
		{Name: "One drive lost, drag 1", Faults: dies},
		{Name: "Differential, lag 0.2 s", Plant: wheels},
		{Name: "The same, gain 0.6 in mid-run", Plant: wheels, Faults: midRun(api.Faults{Gain: new(0.6)})},
		{Name: "100 differential across a ring", Plant: wheels, Ring: 100},
	}
}

// DriveOutcome is how one such run went.
type DriveOutcome struct {
	Settled    bool // all robots are at their targets, but for a lost one and those whose targets it covers
	SettleStep int
	MinGap     float64 // of the robots that have a drive, from anything
	Relearning []int   // steps from each fault until its drive was right for good
}

func (r DriveRow) settings(seed int, adaptive bool) api.Settings {
	s := api.Settings{
		Scenario:     new(fmt.Sprintf("random-%d", driveRobots)),
		Seed:         new(int64(seed)),
		RobotRadius:  new(0.5),
		ArenaRadius:  new(8.0),
		InputBounds:  []float64{-3, 3},
		Plant:        &r.Plant,
		Control:      &api.ControlSettings{Adaptive: &adaptive, Margin: new(0.2)},
		HistoryBytes: new(0),
	}
	if r.Ring > 0 {
		s.Scenario = new(fmt.Sprintf("ring-%d", r.Ring))
		s.ArenaRadius = nil
	}
	return s
}

// Try runs one seed of the row, a step at a time.
func (r DriveRow) Try(ctx context.Context, seed int, adaptive bool) (DriveOutcome, error) {
	o, err := Identify(ctx, r.settings(seed, adaptive))
	if err != nil {
		return DriveOutcome{}, err
	}
	var faults []Fault
	if r.Faults != nil {
		faults = r.Faults(rand.New(rand.NewPCG(uint64(seed), 0)))
	}
	j := newJudge(o)
	// Without learning a lost cause runs for ever, and a fleet that has flown apart has shown enough.
	for step := 0; step < mostSteps && (len(faults) > 0 || j.calm < calmSteps) && j.MinGap > -5; step++ {
		for ; len(faults) > 0 && faults[0].Step == step; faults = faults[1:] {
			if err := o.Fleet.SetPlant(ctx, faults[0].PlantRequest); err != nil {
				return DriveOutcome{}, err
			}
			j.noteFault(step, faults[0].Robots)
		}
		run, err := o.Fleet.Run(ctx, api.RunRequest{Steps: new(1)})
		if err != nil {
			return DriveOutcome{}, err
		}
		j.watch(step+1, run.States[1], adaptive && r.Ring == 0)
	}
	return j.outcome(), nil
}

// tryAll runs so many seeds of a row, from the first.
func (r DriveRow) tryAll(ctx context.Context, first, seeds int, adaptive bool) ([]DriveOutcome, error) {
	return onAllCores(seeds, func(i int) (DriveOutcome, error) { return r.Try(ctx, first+i, adaptive) })
}

// driveTally sums up a row. ideal are the ideal fleet's runs from the same places.
type driveTally struct {
	settled    int
	collided   int
	minGap     float64
	relearning []int
	slowdowns  []float64
}

func tallyDrives(outcomes, ideal []DriveOutcome) driveTally {
	t := driveTally{minGap: math.Inf(1)}
	for i, o := range outcomes {
		t.minGap = min(t.minGap, o.MinGap)
		t.relearning = append(t.relearning, o.Relearning...)
		if o.MinGap < -sim.Touch {
			t.collided++
		}
		if o.Settled {
			t.settled++
		}
		if o.Settled && ideal != nil && ideal[i].Settled {
			t.slowdowns = append(t.slowdowns, float64(o.SettleStep)/float64(ideal[i].SettleStep))
		}
	}
	return t
}

// Drives prints how fleets of imperfect robots fare, with their drives learned and not.
func Drives(ctx context.Context, out io.Writer) error {
	t := newTable(out, "Plant", "Settled", "Collided", "Smallest gap (mm)", "Steps to relearn: median, 90%", "Time over ideal",
		"Learning off: settled", "Collided")
	var ideal []DriveOutcome
	for _, row := range DriveRows() {
		seeds, against := 100, ideal
		if row.Ring > 0 {
			seeds, against = 3, nil
		}
		learned, err := row.tryAll(ctx, 1, seeds, true)
		if err != nil {
			return err
		}
		unlearned, err := row.tryAll(ctx, 1, seeds, false)
		if err != nil {
			return err
		}
		if ideal == nil {
			ideal, against = learned, learned
		}
		on, off := tallyDrives(learned, against), tallyDrives(unlearned, nil)
		t.row("%s | %d of %d | %d | %.0f | %s | %d | %d",
			row.Name, on.settled, seeds, on.collided, 1000*on.minGap, on.pace(), off.settled, off.collided)
	}
	return t.err
}

// pace returns the cells for the steps to relearn, and for the median time to settle over the ideal fleet's.
func (t driveTally) pace() string {
	relearning, slowdown := "–", "–"
	if steps := slices.Sorted(slices.Values(t.relearning)); len(steps) > 0 {
		relearning = fmt.Sprintf("%d, %d", steps[len(steps)/2], steps[len(steps)*9/10])
	}
	if len(t.slowdowns) > 0 {
		slowdown = fmt.Sprintf("%.2f", median(t.slowdowns))
	}
	return relearning + " | " + slowdown
}
