// Package estimation learns models of the form y ≈ Θᵀζ from samples.
//
// An [Estimator] fits Θ, regressors × outputs, to pairs of a regressor ζ and an
// output y. Recursive least squares computes
//
//	ε  = Θ̂ᵀζ − y                 the a-priori error
//	m² = ρ + ζᵀPζ
//	Θ̂ ← Θ̂ − Pζεᵀ/m²
//	P  ← P − PζζᵀP/m²
//	ε_a = Θ̂ᵀζ − y = ε·ρ/m²       the a-posteriori error
//
// so that, between resets of P, Θ̂ minimizes
//
//	J₃ = ½·Σ|Θ̂ᵀζ − y|²/ρ + ½·tr[(Θ̂ − Θ₀)ᵀP₀⁻¹(Θ̂ − Θ₀)].
//
// P is kept as Bierman's factors UDUᵀ, so it stays symmetric and positive
// definite under rounding. A small ε_a says only that m² was large: judge a
// model by ε, and on data it has not seen.
//
// [Method] lists the other ways to learn, and [Model.Validate] measures a
// model on held-out data.
//
// A [Basis] makes ζ from a lifted state z and an input U. Every basis is
// affine in U. A [Model] joins a basis to the estimators of one or more units,
// such as the robots of a fleet.
//
// Results go into a dst, and slices of the wrong length panic. Nothing here is
// safe for concurrent use, reading included.
package estimation
