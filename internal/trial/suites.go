package trial

import (
	"context"
	"io"
	"math"
	"slices"

	"github.com/koopmand/koopmand/api"
)

// Suite is a family of runs with default settings, apart from those it names.
type Suite struct {
	Name      string
	Settings  api.Settings
	Scenarios []string
	Seeds     int
}

// Suites returns the suites that the default controller is held to.
func Suites() []Suite {
	five, half := []string{"random-5"}, api.Settings{RobotRadius: new(0.5)}
	scope := func(s api.Scope) api.Settings { return api.Settings{Model: &api.ModelSettings{Scope: &s}} }
	return []Suite{
		{"5 at random", api.Settings{}, five, 200},
		{"50 at random, radius 0.5, arena 22", half, []string{"random-50"}, 50},
		{"1,000 at random, as dense", half, []string{"random-1000"}, 3},
		{"Ring of 20, radius 0.5", half, []string{"ring-20"}, 10},
		{"Ring of 100, radius 0.5", half, []string{"ring-100"}, 5},
		{"Ring of 250, radius 0.5", half, []string{"ring-250"}, 3},
		{"5 at random, dt 0.01", api.Settings{Dt: new(0.01)}, five, 50},
		{"5 at random, dt 0.2", api.Settings{Dt: new(0.2)}, five, 50},
		{"5 at random, bounds [−1, 1]", api.Settings{InputBounds: []float64{-1, 1}}, five, 50},
		{"5 at random, bounds [−0.1, 0.1]", api.Settings{InputBounds: []float64{-0.1, 0.1}}, five, 20},
		{"5 at random, radius 0.1", api.Settings{RobotRadius: new(0.1)}, five, 50},
		{"50 at random, radius 0.1, arena 4.4", api.Settings{RobotRadius: new(0.1), ArenaRadius: new(4.4)}, []string{"random-50"}, 10},
		{"Published scenarios, decentralized", scope(api.ScopeDecentralized), PublishedScenarios(), 3},
		{"Published scenarios, centralized", scope(api.ScopeCentralized), PublishedScenarios(), 3},
	}
}

// restSeconds is how long a settled fleet runs on, learning, before its miss is measured.
const restSeconds = 20

// Try runs one case of the suite until it settles, and then lets it rest. The summary covers both.
func (s Suite) Try(ctx context.Context, index int) (api.RunSummary, error) {
	settings := s.Settings
	settings.Scenario, settings.Seed = &s.Scenarios[index%len(s.Scenarios)], new(int64(1+index/len(s.Scenarios)))
	o, err := Run(ctx, settings, api.ControllerLp, 0)
	if err != nil {
		return api.RunSummary{}, err
	}
	steps := int(math.Round(restSeconds / *o.Session.Draft().Describe().Dt))
	rest, err := o.Fleet.Run(ctx, api.RunRequest{Steps: &steps, Trajectory: new(false)})
	total, later := o.Summary, rest.Summary
	total.Settled = total.Settled && later.Settled && *later.SettleStep == 0
	total.MaxDistance, total.MinGap = later.MaxDistance, min(total.MinGap, later.MinGap)
	total.Collisions, total.Braked = total.Collisions+later.Collisions, total.Braked+later.Braked
	return total, err
}

// Control prints the results of the suites.
func Control(ctx context.Context, out io.Writer) error {
	t := newTable(out, "Suite", "Settled", "Median steps to settle", "Most steps",
		"Largest miss at rest (mm)", "Smallest gap (mm)", "Runs with a collision")
	for _, suite := range Suites() {
		summaries, err := onAllCores(suite.Seeds*len(suite.Scenarios), func(i int) (api.RunSummary, error) { return suite.Try(ctx, i) })
		if err != nil {
			return err
		}
		var sum tally
		for _, s := range summaries {
			sum.add(s)
		}
		t.row("%s | %s | %s | %d | %.2f | %.1f | %d", suite.Name, sum.settled(), sum.medianSteps(), slices.Max(append(sum.settleSteps, 0)),
			1000*slices.Max(sum.distances), 1000*slices.Min(sum.gaps), sum.collided)
	}
	return t.err
}
