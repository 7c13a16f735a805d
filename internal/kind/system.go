package kind

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/estimation"
	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/logs"
	"github.com/koopmand/koopmand/internal/series"
	"github.com/koopmand/koopmand/internal/settings"
	"github.com/koopmand/koopmand/internal/system"
)

// ownPlant is a session of kind system.
type ownPlant struct {
	shared
	still
	system   *system.System
	defaults api.ControlSettings
	now      voyage
}

func newSystem(ctx context.Context, s settings.Settings, options learning.Options) (Kind, error) {
	plant, err := system.New(ctx, s.System, s.Model, options)
	if err != nil {
		return nil, err
	}
	p := &ownPlant{shared: share(s, plant.Learner, plant), still: newStill(s), system: plant, defaults: s.Goal}
	p.now = newVoyage(p.still, s)
	p.earlier = func() logs.Precedent { return or(p.now.precedent, logs.Precedent{}) }
	p.layout.Dt = s.System.Dt
	p.layout.Angles = s.System.Angles
	p.layout.LastInput = s.System.Feedthrough
	_, err = settings.Goal("control.", p.defaults, p.sizes())
	return p, err
}

func (p *ownPlant) Learn(ctx context.Context, source logs.Source, norms bool) (api.SamplesResult, error) {
	log, err := p.read(ctx, source)
	if err != nil {
		return api.SamplesResult{}, err
	}
	result, err := p.study(ctx, log, norms)
	if !log.Precedent.Equal(p.earlier()) {
		p.now.precedent = new(log.Precedent)
	}
	return p.doubted(ctx, result, err, p)
}

// start returns the recording that ends at a state, with as much past as the model needs, and so many inputs more.
func (p *ownPlant) start(state, headings []float64, pastStates, pastInputs [][]float64, more int) (learning.Recording, error) {
	return p.longerStart(state, headings, pastStates, pastInputs, more, 0)
}

// longerStart is start with so many steps more of the past.
func (p *ownPlant) longerStart(state, headings []float64, pastStates, pastInputs [][]float64, more, steps int) (learning.Recording, error) {
	s, rows := p.system.Settings(), p.system.Delays()+steps
	if p.inputs == 0 && len(pastInputs) == 0 {
		pastInputs = make([][]float64, rows+more)
	}
	// Either list may be as long as the other needs to be.
	past := func(field string, given [][]float64, needed, most, width int) ([][]float64, error) {
		if len(given) == most {
			needed = most
		}
		unused := series.MakeRows(most-needed, width).Lists()
		return slices.Concat(unused, given), check.Rows(field, given, needed, width)
	}
	states, errStates := past("past_states", pastStates, s.Delays+steps, rows, p.states)
	inputs, errInputs := past("past_inputs", pastInputs, s.InputDelays+steps+more, rows+more, p.inputs)
	if errStates != nil && s.Delays > 0 {
		errStates = fault.New(fault.Invalid, "%v; the model has delays, so it needs the steps before this one, oldest first", errStates)
	}
	if errInputs != nil && more > 0 {
		errInputs = fault.New(fault.Invalid, "%v; with feedthrough, the last row is the input of the present state", errInputs)
	}
	err := cmp.Or(
		check.Vector("state", state, p.states, estimation.MaxValue),
		check.Absent("except for a fleet", check.Given{"headings": headings != nil}),
		errStates,
		errInputs,
	)
	if err != nil {
		return learning.Recording{}, err
	}
	if err := p.system.CheckPoint(state, nil); err != nil {
		return learning.Recording{}, fault.Field("state", "%v", err)
	}
	r := learning.Recording{States: series.Join(append(states, state), p.states), Inputs: series.Join(inputs, p.inputs)}
	for row := rows - 1; row >= 0; row-- {
		p.system.Unwrap(r.States.At(row), r.States.At(row+1))
	}
	return r, nil
}

// relifting returns whether a free run computes its observables from the state.
func (p *ownPlant) relifting(asked *bool) (bool, error) {
	relift := or(asked, true)
	if !relift && !p.system.Closed() {
		return false, fault.Field("relift",
			"expected true, as this model does not predict its observables, got false; see model.predict_observables")
	}
	return relift, nil
}

func (p *ownPlant) Validate(ctx context.Context, r api.ValidateRequest, source logs.Source) (api.Validation, error) {
	data, errData := p.ownTests(ctx, r, source)
	relift, errRelift := p.relifting(r.Relift)
	if err := cmp.Or(p.learner.Ready(), errData, errRelift); err != nil {
		return api.Validation{}, err
	}
	return p.validate(ctx, r, data, relift)
}

func (p *ownPlant) Predict(ctx context.Context, r api.PredictRequest) (api.Prediction, error) {
	start, errStart := p.start(r.State, r.Headings, r.PastStates, r.PastInputs, 0)
	relift, errRelift := p.relifting(r.Relift)
	inputs, err := p.future(ctx, r, p.system.Lead(), cmp.Or(errStart, errRelift))
	if err != nil {
		return api.Prediction{}, err
	}
	if err := p.system.CheckPoint(r.State, inputs.At(0)); err != nil {
		return api.Prediction{}, fault.Field("inputs[0]", "%v", err)
	}
	rows, diverged, err := p.system.Forecast(ctx, start, inputs, relift)
	result := p.prediction(rows, diverged, relift)
	result.States = [][]float64{r.State}
	for _, row := range result.Predicted {
		result.States = append(result.States, row[:p.states])
	}
	return result, err
}

func (p *ownPlant) Control(ctx context.Context, r api.ControlRequest) (api.ControlResult, error) {
	if p.inputs == 0 {
		return api.ControlResult{}, p.noInputs()
	}
	goal := settings.OverDefaults(goalOfControl(r), p.defaults)
	if goal.Reference != nil || goal.Horizon != nil || asksForPlan(r).Any() {
		return p.plan(ctx, r, goal)
	}
	r.Weights, r.InputBounds = goal.Weights, goal.InputBounds
	problem := system.Problem{Weights: slices.Concat(r.Weights...)}
	var errExtra, errStart, errBounds error
	problem.Extra, errExtra = p.extraRows(ctx, r.Constraints)
	problem.Start, errStart = p.start(r.State, r.Headings, r.PastStates, r.PastInputs, p.system.Lead())
	problem.Lower, problem.Upper, errBounds = check.Ranges("input_bounds", r.InputBounds, p.inputs)
	errWeights := check.Vector("weights", problem.Weights, len(p.learner.Outputs), check.MaxBound)
	if err := cmp.Or(errExtra, errStart, errWeights, errBounds); err != nil {
		return api.ControlResult{}, err
	}
	if err := gate.Claim(ctx, p.learner.PassCost().Times(3*p.inputs+3).Plus(p.learner.PredictCost(p.inputs))); err != nil {
		return api.ControlResult{}, err
	}
	return controlResult(p.system.Decide(ctx, problem))
}

func (p *ownPlant) Linear(ctx context.Context, robot int) (api.LinearModel, error) {
	m, err := p.linear(ctx, robot, p.system.LinearRows)
	if hidden := p.system.Hidden(); err == nil && len(hidden) > 0 {
		m.Warnings = append(m.Warnings, fmt.Sprintf("A and B leave out how %s (%d in all) follows the state and the input, "+
			"so the eigenvalues do not tell whether the plant is stable; POST /linear does", fault.Quote(hidden[0]), len(hidden)))
	}
	return m, err
}

func (p *ownPlant) Linearize(ctx context.Context, r api.LinearRequest) (api.LinearModel, error) {
	if r.Input == nil {
		r.Input = make([]float64, p.inputs)
	}
	if err := cmp.Or(p.learner.Ready(), check.Vector("input", r.Input, p.inputs, estimation.MaxValue)); err != nil {
		return api.LinearModel{}, err
	}
	order, lead := p.system.Order(), p.system.Lead()
	if err := p.claimEigenproblem(ctx, order, p.learner.PredictCost(order*(order+p.inputs)/4)); err != nil {
		return api.LinearModel{}, err
	}
	if r.PastStates == nil {
		r.PastStates = slices.Repeat([][]float64{r.State}, p.system.Delays())
	}
	if r.PastInputs == nil {
		r.PastInputs = slices.Repeat([][]float64{r.Input}, p.system.Delays()+lead)
	}
	start, err := p.start(r.State, nil, r.PastStates, r.PastInputs, lead)
	if err != nil {
		return api.LinearModel{}, err
	}
	d, err := p.system.Linearize(system.Extend(start, series.Join([][]float64{r.Input}, p.inputs)))
	if err != nil {
		return api.LinearModel{}, err
	}
	return withEigenvalues(api.LinearModel{States: d.States, Inputs: d.Inputs, A: d.A, B: d.B, E: make([][]float64, order),
		Offset: d.Offset})
}
