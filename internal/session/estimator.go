package session

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/fault"
)

func resolveEstimator(e *api.EstimatorSettings) error {
	rls, gradient := *e.Kind == api.EstimatorKindRls, *e.Kind == api.EstimatorKindGradient
	what := fmt.Sprintf("for the %s estimator", *e.Kind)
	err := cmp.Or(
		checkChoice("estimator.kind", *e.Kind, api.EstimatorKindRls, api.EstimatorKindBatch, api.EstimatorKindInstantaneous, api.EstimatorKindGradient),
		onlyIf(rls, what, given{
			"estimator.p0": e.P0 != nil, "estimator.reset_every": e.ResetEvery != nil,
			"estimator.reset_below": e.ResetBelow != nil, "estimator.forgetting": e.Forgetting != nil,
		}),
		onlyIf(gradient, what, given{"estimator.gain": e.Gain != nil}),
		onlyIf(rls || gradient, what, given{
			"estimator.rho": e.Rho != nil, "estimator.theta0": e.Theta0 != nil, "estimator.theta_bounds": e.ThetaBounds != nil,
			"estimator.theta_lower": e.ThetaLower != nil, "estimator.theta_upper": e.ThetaUpper != nil,
		}),
		onlyIf(e.ThetaLower == nil && e.ThetaUpper == nil, "beside theta_lower or theta_upper", given{"estimator.theta_bounds": e.ThetaBounds != nil}),
	)
	if err != nil || !rls && !gradient {
		return err
	}
	e.Rho = fill(e.Rho, 1)
	if gradient {
		if e.Gain = fill(e.Gain, 1); *e.Gain <= 0 || *e.Gain >= 2 {
			return fault.Field("estimator.gain", "expected a number above 0 and below 2, got %v", *e.Gain)
		}
		return checkPositive("estimator.rho", *e.Rho)
	}
	e.P0, e.ResetEvery, e.ResetBelow, e.Forgetting = fill(e.P0, 100), fill(e.ResetEvery, 0), fill(e.ResetBelow, 0), fill(e.Forgetting, 1)
	if *e.ResetBelow < 0 || *e.ResetBelow >= *e.P0 {
		err = fault.Field("estimator.reset_below", "expected 0, or a number above it and below p0, got %v", *e.ResetBelow)
	}
	return cmp.Or(
		checkPositive("estimator.rho", *e.Rho),
		checkPositive("estimator.p0", *e.P0),
		checkRange("estimator.reset_every", *e.ResetEvery, 0, 1<<31-1),
		checkRange("estimator.forgetting", *e.Forgetting, estimation.MinForgetting, 1),
		err,
	)
}

func checkPositive(field string, value float64) error {
	if value <= 0 {
		return fault.Field(field, "expected a number above 0, got %v", value)
	}
	return checkRange(field, value, 1/estimation.MaxSetting, estimation.MaxSetting)
}

// estimatorSettings checks the settings that depend on the shape of Θ̂.
func (s *Session) estimatorSettings() (settings estimation.Settings, err error) {
	e := s.settings.Estimator
	settings = estimation.Settings{
		Method: estimation.Method(*e.Kind), Rho: or(e.Rho, 0), P0: or(e.P0, 0), Gain: or(e.Gain, 0),
		ResetEvery: or(e.ResetEvery, 0), ResetBelow: or(e.ResetBelow, 0), Forgetting: or(e.Forgetting, 0),
	}
	if e.Theta0 != nil {
		if settings.Theta0, err = s.thetaShaped("estimator.theta0", e.Theta0, 0); err != nil {
			return settings, err
		}
	}
	if e.ThetaBounds == nil && e.ThetaLower == nil && e.ThetaUpper == nil {
		return settings, nil
	}
	low, high := []float64{-maxBound}, []float64{maxBound}
	if e.ThetaBounds != nil {
		if low, high, err = spreadRanges("estimator.theta_bounds", [][]float64{e.ThetaBounds}, 1); err != nil {
			return settings, err
		}
	}
	lower, errLower := s.thetaShaped("estimator.theta_lower", e.ThetaLower, low[0])
	upper, errUpper := s.thetaShaped("estimator.theta_upper", e.ThetaUpper, high[0])
	if err := cmp.Or(errLower, errUpper); err != nil {
		return settings, err
	}
	for at, least := range lower.RawMatrix().Data {
		if most := upper.RawMatrix().Data[at]; least > most {
			return settings, fault.Field(fmt.Sprintf("estimator.theta_lower[%d][%d]", at/len(s.outputs), at%len(s.outputs)),
				"expected at most the upper bound, %v, got %v", most, least)
		}
	}
	settings.Lower, settings.Upper = lower, upper
	return settings, nil
}

// thetaShaped checks that rows have the shape of Θ̂. Without rows, every entry is the fallback.
func (s *Session) thetaShaped(field string, rows [][]float64, fallback float64) (*mat.Dense, error) {
	n, m := s.basis.Len(), len(s.outputs)
	if rows == nil {
		return mat.NewDense(n, m, slices.Repeat([]float64{fallback}, n*m)), nil
	}
	if len(rows) != n && len(rows) != m {
		return nil, fault.Field(field, "expected %d rows, one a regressor, of %d numbers, got %d rows", n, m, len(rows))
	}
	if len(rows) != n {
		return nil, fault.Field(field, "expected %d rows, one a regressor, got %d, one an output: the matrix looks transposed", n, m)
	}
	if err := checkMatrix(field, rows, m, maxBound); err != nil {
		return nil, err
	}
	return mat.NewDense(n, m, slices.Concat(rows...)), nil
}
