package trial

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/koopmand/koopmand/api"
)

// Case is a fleet to bring to its targets, within so many steps.
type Case struct {
	Name     string
	Settings api.Settings
	Steps    int
}

// strict has a fleet count as settled only within a fifth of its radius too.
func strict(name string, s api.Settings, steps int) Case {
	s.SettleDistance = new(min(0.1, *s.RobotRadius/5))
	s.HistoryBytes = new(0)
	return Case{name, s, steps}
}

// Try identifies a model, and runs until the fleet settles or gives up. Learning stays on.
func (c Case) Try(ctx context.Context, trajectory bool) (api.RunResult, api.Session, error) {
	o, err := Identify(ctx, c.Settings)
	if err != nil {
		return api.RunResult{}, api.Session{}, fmt.Errorf("%s: %w", c.Name, err)
	}
	result, err := o.Fleet.Run(ctx, api.RunRequest{Steps: &c.Steps, UntilSettled: new(true), Trajectory: &trajectory})
	return result, o.Session.Draft().Describe(), err
}

// Family draws cases of one kind.
type Family struct {
	Name string
	Draw func(rng *rand.Rand) api.Settings
}

// Case returns the one of that seed.
func (f Family) Case(seed int) Case {
	s := f.Draw(rand.New(rand.NewPCG(uint64(seed), 0)))
	s.Seed = new(int64(seed))
	return strict(fmt.Sprintf("%s, seed %d", f.Name, seed), s, 6000)
}

// Cases returns those of the seeds from 1.
func (f Family) Cases(count int) (cases []Case) {
	for seed := range count {
		cases = append(cases, f.Case(1+seed))
	}
	return cases
}

// tried is how a case went.
type tried struct {
	api.RunResult
	session api.Session
}

// seconds is the time that the fleet took to settle.
func (t tried) seconds() float64 { return float64(*t.Summary.SettleStep) * *t.session.Dt }

// onAllCores returns the result of each of so many tries.
func onAllCores[T any](count int, try func(i int) (T, error)) ([]T, error) {
	all := make([]T, count)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range all {
		group.Go(func() (err error) {
			all[i], err = try(i)
			return err
		})
	}
	return all, group.Wait()
}

// tryAll tries the cases, and sums them up.
func tryAll(ctx context.Context, cases []Case, trajectory bool) (all []tried, sum tally, err error) {
	all, err = onAllCores(len(cases), func(i int) (tried, error) {
		run, session, err := cases[i].Try(ctx, trajectory)
		return tried{run, session}, err
	})
	for _, t := range all {
		sum.add(t.Summary)
	}
	return all, sum, err
}

// spread words the median and the largest of a measure, among the cases that settled.
func spread(all []tried, format string, measure func(tried) float64) string {
	var values []float64
	for _, t := range all {
		if t.Summary.Settled {
			values = append(values, measure(t))
		}
	}
	if len(values) == 0 {
		return "–"
	}
	return fmt.Sprintf(format+", "+format, median(values), slices.Max(values))
}
