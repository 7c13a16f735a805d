package session

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/fault"
)

func checkModelKind(kind api.ModelKind) error {
	return checkChoice("model.kind", kind, api.ModelKindLinear, api.ModelKindBilinear)
}

func resolveEstimator(e *api.EstimatorSettings) error {
	e.Rho, e.P0, e.ResetEvery = fill(e.Rho, 1), fill(e.P0, 100), fill(e.ResetEvery, 0)
	return cmp.Or(
		checkPositive("estimator.rho", *e.Rho),
		checkPositive("estimator.p0", *e.P0),
		checkRange("estimator.reset_every", *e.ResetEvery, 0, 1<<31-1),
	)
}

func checkPositive(field string, value float64) error {
	if value <= 0 {
		return fault.Field(field, "expected a number above 0, got %v", value)
	}
	return checkRange(field, value, 1/estimation.MaxSetting, estimation.MaxSetting)
}

// blueprint is all that is needed to size a model, and then to build it.
type blueprint struct {
	variables estimation.Variables
	outputs   []string
	constant  bool
	scope     estimation.Scope
	units     int
	remedy    string // for a model that is too large
}

func (s *Session) buildModel(b blueprint, options Options) error {
	kind := estimation.Kind(*s.settings.Model.Kind)
	size := estimation.Size(kind, len(b.variables.States)+len(b.variables.Observables), len(b.variables.Inputs))
	need, limit := estimation.Bytes(size, float64(len(b.outputs))), float64(cmp.Or(options.MaxModelBytes, DefaultMaxModelBytes))
	if b.scope == estimation.Decentralized {
		need *= float64(b.units)
	}
	if need > limit {
		return fault.Field("model", "expected a model of at most %.4g MiB, got one of %.0f regressors that needs %.4g MiB; %s, or raise --max-model-mib",
			limit/(1<<20), size, need/(1<<20), b.remedy)
	}
	basis, err := estimation.NewBasis(kind, b.variables, b.constant)
	if err != nil {
		return err
	}
	s.basis, s.outputs = basis, b.outputs
	settings, err := s.estimatorSettings()
	if err != nil {
		return err
	}
	s.model, err = estimation.NewModel(basis, len(b.outputs), b.scope, b.units, settings)
	return err
}

func (s *Session) estimatorSettings() (estimation.Settings, error) {
	e := s.settings.Estimator
	settings := estimation.Settings{Rho: *e.Rho, P0: *e.P0, ResetEvery: *e.ResetEvery}
	var err error
	if e.Theta0 != nil {
		settings.Theta0, err = s.thetaShaped("estimator.theta0", e.Theta0)
	}
	return settings, err
}

// thetaShaped checks that rows have the shape of Θ̂.
func (s *Session) thetaShaped(field string, rows [][]float64) (*mat.Dense, error) {
	if len(rows) != s.basis.Len() {
		return nil, fault.Field(field, "expected %d rows, one a regressor, of %d numbers, got %d rows", s.basis.Len(), len(s.outputs), len(rows))
	}
	// Half the limit, since twin terms are added up.
	if err := checkMatrix(field, rows, len(s.outputs), estimation.MaxValue/2); err != nil {
		return nil, err
	}
	return mat.NewDense(len(rows), len(s.outputs), slices.Concat(rows...)), nil
}

// needModel refuses a call that acts on Θ̂ before there is one.
func (s *Session) needModel() error {
	if s.updates == 0 && s.settings.Estimator.Theta0 == nil {
		return fault.New(fault.Conflict, "there is no model yet: expected a call to /identify or /samples first, got a session with no samples")
	}
	return nil
}

func rowsOf(m *mat.Dense) [][]float64 {
	rows, _ := m.Dims()
	return split(m.RawMatrix().Data, rows)
}

// Theta returns the Θ̂ that a robot uses.
func (s *Session) Theta(robot int) (api.Theta, error) {
	if err := checkRange("robot", robot, 0, max(len(s.robots)-1, 0)); err != nil {
		return api.Theta{}, err
	}
	return api.Theta{Theta: rowsOf(s.model.Theta(robot)), Regressors: s.basis.Names(), Outputs: s.outputs, Updates: s.updates}, nil
}
