package fit

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/settings"
	"github.com/koopmand/koopmand/internal/system"
)

// Scores are shares of the states' spread.
const (
	exact   = 1e-6 // below this, they differ by rounding
	useless = 0.5
)

// Work is counted in the seconds of a modest processor.
const (
	searchSeconds = 10
	learnSeconds  = 4
	mostTerms     = 700
)

// ridges are the values of p0 that are tried, apart from the default.
var ridges = []float64{1e6, 1e4, 1e3, 1e2, 10, 1, 0.1}

// search tries some structures of each kind, and then the neighbours of the best.
type search struct {
	plain        settings.Settings
	held         *heldOut
	feedthroughs []bool
	tried        []*trial // the best first
	spent        float64
}

func newSearch(plain settings.Settings, recordings []learning.Recording, feedthroughs []bool) (*search, error) {
	s := &search{plain: plain, held: newHeldOut(recordings), feedthroughs: feedthroughs}
	terms := s.terms(s.simplest())
	if terms > mostTerms {
		return nil, fault.Field("states", "expected at most %d states and inputs in all, got %d; make a session by hand", mostTerms, terms)
	}
	if least := terms + 1 + terms/(folds-1); s.held.usable < max(least, folds) {
		return nil, fault.Field("samples", "expected at least %d, to hold some out and still fix %d unknowns, got %d that can be used",
			max(least, folds), terms, s.held.usable)
	}
	return s, nil
}

func (s *search) simplest() structure {
	return structure{kind: estimation.Linear, feedthrough: s.feedthroughs[0]}
}

// cost is the most that the search takes.
func (s *search) cost() gate.Cost {
	terms := float64(min(max(s.held.usable/4, s.terms(s.simplest())), mostTerms))
	width := terms + float64(len(s.plain.System.States))
	seconds := min(searchSeconds, 200*s.seconds(int(terms), 0))
	return gate.Cost{Seconds: seconds, Bytes: 8*(folds+6)*width*width + 200*float64(min(s.held.usable, mostSamples))}
}

func (s *search) terms(c structure) int {
	p := &s.plain.System
	lifted := len(p.States)*(1+c.delays) - len(p.Invariant) + 2*len(p.Angles) + len(p.Inputs)*c.inputDelays + c.features
	inputs := len(p.Inputs)
	if c.feedthrough {
		inputs *= 2
	}
	return int(min(estimation.Size(c.kind, lifted, inputs), 1e9))
}

// seconds is the work of trying a structure of so many terms.
func (s *search) seconds(terms, features int) float64 {
	n, m, runs := float64(terms), float64(len(s.plain.System.States)), float64(1+len(ridges))
	sample := 0.07*n*(n+2*m) + 12*n + runs*(200+n*(2.5+0.2*m)+2*float64(features)*(12+4*m))
	solve := n * n * (n/7 + 15 + m)
	return 1e-9 * (float64(min(s.held.usable, mostSamples))*sample + folds*runs*solve)
}

// allows reports whether a structure is in range, and whether the log and the time suffice for it.
func (s *search) allows(c structure) bool {
	if c == s.simplest() {
		return true
	}
	terms := s.terms(c)
	n := float64(terms)
	learning := 1e-9 * float64(s.held.total) * n * (n/8 + float64(len(s.plain.System.States)))
	inputless := len(s.plain.System.Inputs) == 0
	return min(c.delays, c.inputDelays) >= 0 && max(c.delays, c.inputDelays) <= s.held.past &&
		slices.Contains(s.feedthroughs, c.feedthrough) &&
		(c.features == 0 || c.kind == estimation.Linear || c.kind == estimation.InputBilinear) &&
		s.features(c.features).Count == c.features &&
		(!inputless || c.inputDelays == 0 && c.kind != estimation.InputBilinear) &&
		terms <= min(mostTerms, s.held.samples/4) && learning <= learnSeconds &&
		4*s.seconds(terms, c.features) <= searchSeconds-s.spent
}

// try scores those of the structures that are new and allowed.
func (s *search) try(ctx context.Context, structures ...structure) error {
	for _, c := range structures {
		if len(s.plain.System.Inputs) == 0 {
			c.inputDelays = 0
		}
		known := slices.ContainsFunc(s.tried, func(t *trial) bool { return t.structure == c })
		if known || !s.allows(c) {
			continue
		}
		t, err := s.score(ctx, c)
		if err != nil {
			return err
		}
		s.spent += s.seconds(t.terms, t.features)
		s.tried = append(s.tried, t)
	}
	slices.SortStableFunc(s.tried, func(a, b *trial) int {
		return cmp.Or(cmp.Compare(max(a.score, exact), max(b.score, exact)), cmp.Compare(a.terms, b.terms))
	})
	return nil
}

func (s *search) score(ctx context.Context, c structure) (*trial, error) {
	plant, model := s.plain.System, s.plain.Model
	plant.Delays = c.delays
	plant.InputDelays = c.inputDelays
	plant.Feedthrough = c.feedthrough
	model.Kind = c.kind
	model.Features = s.features(c.features)
	// The search has claimed the memory of its largest model, and holds one at a time.
	candidate, err := system.New(context.Background(), plant, model, learning.Options{})
	if err != nil {
		return nil, err
	}
	t := &trial{structure: c, terms: s.terms(c), regressors: candidate.Learner.Basis.Len(), p0: model.Estimator.P0, marks: s.held.mark(nil)}
	t.featureSet = model.Features
	p0s := append([]float64{t.p0}, ridges...)
	all, err := candidate.Learner.Model.CrossValidate(ctx, s.held.folds(candidate), p0s)
	if errors.Is(err, estimation.ErrOverflow) && c != s.simplest() {
		return t, nil // products of these values are too large, but other structures may do
	}
	for i, squares := range all {
		// A stronger pull on Θ̂ must earn its place.
		if m := s.held.mark(squares); 1.01*max(m.score, exact) < t.score {
			t.p0 = p0s[i]
			t.marks = m
		}
	}
	return t, learning.OverflowAt("samples", err)
}

// features returns so many over the states' range, about as wide as they are apart. It returns none where that range allows none.
func (s *search) features(count int) learning.Features {
	p := &s.plain.System
	dimensions := len(p.States) - len(p.Invariant)
	unfit := func(ends []float64) bool {
		return ends[1]-ends[0] < 1/check.MaxBound || max(-ends[0], ends[1]) > check.MaxBound
	}
	if count == 0 || dimensions == 0 || slices.ContainsFunc(s.held.ranges, unfit) {
		return learning.Features{}
	}
	width := 2 / math.Pow(float64(count), 1/float64(dimensions))
	return learning.Features{Kind: estimation.RBF, Count: count, Width: width, Range: s.held.ranges}
}

// grid returns the structures of a kind with those delays.
func (s *search) grid(kind estimation.Kind, delays ...int) (all []structure) {
	for _, d := range delays {
		for _, feedthrough := range s.feedthroughs {
			all = append(all, structure{kind: kind, delays: min(d, s.held.past), inputDelays: min(d, s.held.past),
				feedthrough: feedthrough})
		}
	}
	return all
}

func (s *search) run(ctx context.Context) error {
	// Forecasts are as long as a linear model makes any sense of. Longer ones would rank the models by luck.
	for horizon := s.held.fullHorizon(); ; horizon = max(horizon/4, 1) {
		s.held.cut(horizon)
		s.tried = nil
		if err := s.try(ctx, s.grid(estimation.Linear, 0, 1, 2, 4, 8, 16, longestPast)...); err != nil {
			return err
		}
		if s.tried[0].score <= useless || horizon == 1 {
			break
		}
	}
	for delays := range 3 {
		for _, kind := range kinds {
			if err := s.try(ctx, s.grid(kind, delays)...); err != nil {
				return err
			}
		}
	}
	for t := s.promising(); t != nil; t = s.promising() {
		t.explored = true
		if err := s.try(ctx, t.neighbours()...); err != nil {
			return err
		}
	}
	if math.IsInf(s.tried[0].score, 0) {
		return fault.Field("samples", "expected a log on which some model's forecasts are finite, got one on which all diverge")
	}
	return nil
}

// promising returns the next trial whose neighbours are worth trying, or nil.
func (s *search) promising() *trial {
	worthy := []*trial{s.tried[0], s.chosen()}
	families := map[structure]bool{}
	for _, t := range s.tried { // each kind and count of features gets its own best delays, unless it is far behind
		family := structure{kind: t.kind, features: t.features}
		if !families[family] && t.score <= 1.5*s.tried[0].score {
			worthy = append(worthy, t)
		}
		families[family] = true
	}
	for _, t := range worthy {
		if !t.explored {
			return t
		}
	}
	return nil
}

// chosen returns the smallest model whose score is within a standard error of the best. The best of many is partly luck.
func (s *search) chosen() *trial {
	chosen := s.tried[0]
	tolerance := 1 + min(max(chosen.doubt, 0.05), 0.25)
	for _, t := range s.tried {
		if t.score <= tolerance*max(s.tried[0].score, exact) && t.terms < chosen.terms {
			chosen = t
		}
	}
	return chosen
}
