package session

import (
	"cmp"
	"fmt"
	"math/rand/v2"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/fault"
)

func resolveModel(m *api.ModelSettings) error {
	err := checkChoice("model.kind", *m.Kind, api.ModelKindLinear, api.ModelKindBilinear, api.ModelKindInputBilinear, api.ModelKindCubic)
	if m.Features == nil {
		return err
	}
	f := new(*m.Features)
	f.Kind, f.Count, f.Width, m.Features = fill(f.Kind, api.FeatureKindRbf), fill(f.Count, 10), fill(f.Width, 1), f
	return cmp.Or(err,
		checkChoice("model.features.kind", *f.Kind, api.FeatureKindRbf, api.FeatureKindNeural),
		checkRange("model.features.count", *f.Count, 1, maxNames),
		checkRange("model.features.width", *f.Width, 1e-6, 1e6),
	)
}

// featureNames returns the names of the model's features, if it has any.
func featureNames(f *api.FeatureSettings) (names []string) {
	for k := 0; f != nil && k < *f.Count; k++ {
		names = append(names, fmt.Sprintf("%s%d", *f.Kind, k))
	}
	return names
}

// drawFeatures returns the model's features over that many states, or nil.
func (s *Session) drawFeatures(states int, defaultRange api.Rows) (*estimation.Features, error) {
	f := s.settings.Model.Features
	if f == nil {
		return nil, nil
	}
	if f.Range == nil {
		f.Range = defaultRange
	}
	low, high, err := spreadRanges("model.features.range", f.Range, states)
	if err != nil {
		return nil, err
	}
	for i := range low {
		if high[i]-low[i] < 1/maxBound {
			return nil, fault.Field("model.features.range", "expected a low end below the high one, got %g and %g", low[i], high[i])
		}
	}
	rng := rand.New(rand.NewPCG(uint64(*s.settings.Seed), featureStream))
	return estimation.NewFeatures(estimation.FeatureKind(*f.Kind), *f.Count, *f.Width, low, high, rng)
}

// blueprint is what it takes to build a model.
type blueprint struct {
	kind      api.ModelKind
	variables estimation.Variables
	outputs   []string
	constant  bool
	scope     estimation.Scope
	units     int
}

// checkSize refuses a model too large for memory, before even its names are made.
func (s *Session) checkSize(kind api.ModelKind, lifted, inputs, outputs, copies int, options Options, remedy string) error {
	size := estimation.Size(estimation.Kind(kind), lifted, inputs)
	// Besides the estimators, each term has an entry in the basis, and a name when Θ̂ is read.
	need := float64(copies)*estimation.Bytes(estimation.Method(*s.settings.Estimator.Kind), size, float64(outputs)) + 256*size
	limit := float64(cmp.Or(options.MaxModelBytes, DefaultMaxModelBytes))
	if need > limit {
		return fault.Field("model", "expected a model of at most %.4g MiB, got one of %.0f regressors that needs %.4g MiB; %s, or raise --max-model-mib",
			limit/(1<<20), size, need/(1<<20), remedy)
	}
	if numbers := size * float64(outputs); numbers > maxAnswer/2 {
		return fault.Field("model", "expected a Θ̂ of at most %d entries, got one of %.0f; %s", maxAnswer/2, numbers, remedy)
	}
	return nil
}

func (s *Session) buildModel(b blueprint) error {
	basis, err := estimation.NewBasis(estimation.Kind(b.kind), b.variables, b.constant)
	if err != nil {
		return err
	}
	s.basis, s.variables, s.outputs = basis, b.variables, b.outputs
	settings, err := s.estimatorSettings()
	if err != nil {
		return err
	}
	s.model, err = estimation.NewModel(basis, len(b.outputs), b.scope, b.units, settings)
	return err
}

// needModel refuses a call that acts on Θ̂ before there is one.
func (s *Session) needModel() error {
	if s.updates == 0 && s.settings.Estimator.Theta0 == nil {
		return fault.New(fault.Conflict, "there is no model yet: expected a call to /identify or /samples first, got a session with no samples")
	}
	return nil
}
