package server

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/koopmand/koopmand/api"
)

// simulate returns episodes of a plant under uniform inputs.
func simulate(next func(x, u []float64) []float64, states, inputs, episodes, steps int, seed uint64) string {
	rng := rand.New(rand.NewPCG(seed, 0))
	draw := func(n int) []float64 {
		x := make([]float64, n)
		for i := range x {
			x[i] = 2*rng.Float64() - 1
		}
		return x
	}
	var all api.Samples
	for range episodes {
		e := api.Episode{States: [][]float64{draw(states)}}
		for k := range steps {
			e.Inputs = append(e.Inputs, draw(inputs))
			e.States = append(e.States, next(e.States[k], e.Inputs[k]))
		}
		all.Episodes = append(all.Episodes, e)
	}
	return toJSON(all)
}

func (c *client) taught(settings, samples string) string {
	c.t.Helper()
	path := c.create(settings)
	c.expect("POST", path+"/samples", samples)
	return path
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.10g, want %.10g", what, got, want)
	}
}

func TestABilinearSystemIsRecoveredExactly(t *testing.T) {
	c := start(t, Config{})
	plant := func(x, u []float64) []float64 {
		return []float64{0.5*x[0] + 0.1*x[1] + 0.3*u[0]*x[1] + 0.05, -0.2*x[0] + 0.4*x[1] + u[0] - 0.25*u[0]*x[0]}
	}
	want := map[string][]float64{"p": {0.5, -0.2}, "q": {0.1, 0.4}, "u": {0, 1}, "1": {0.05, 0}, "u*p": {0, -0.25}, "u*q": {0.3, 0}}
	for _, variant := range []string{
		`"model": {"kind": "bilinear"}, "estimator": {"p0": 1e20}`,
		`"model": {"kind": "input_bilinear"}, "estimator": {"kind": "batch"}`,
		`"model": {"kind": "cubic"}, "estimator": {"kind": "batch"}`,
	} {
		path := c.taught(`{"kind": "system", "states": ["p", "q"], "inputs": ["u"], `+variant+`}`, simulate(plant, 2, 1, 20, 5, 1))
		theta := get[api.Theta](c, path+"/theta?blocks=true")
		for i, name := range theta.Regressors {
			if !floats.EqualApprox(theta.Theta[i], append(slices.Clone(want[name]), 0, 0)[:2], 1e-12) {
				t.Errorf("%s: %s has %v", variant, name, theta.Theta[i])
			}
		}
		near(t, "A21[1][0]", theta.Blocks["A21"][1][0], -0.2, 1e-12)
		near(t, "Phi4[0][1]", theta.Blocks["Phi4"][0][1], 0.3, 1e-12)

		// At p = 6 the input's effect on q changes sign.
		solved := post[api.ControlResult](c, path+"/control", `{"state": [6, 0], "weights": [0, 1], "input_bounds": [-2, 5]}`)
		near(t, "c", solved.Gradient[0], -0.5, 1e-9)
		near(t, "objective", *solved.Objective, plant([]float64{6, 0}, []float64{-2})[1], 1e-9)
		rows := `{"state": [6, 0], "weights": [0, 1], "input_bounds": [-2, 5], "constraints": {"g": [[-1], [1]], "h": [%v, 3]}}`
		near(t, "input under rows", post[api.ControlResult](c, path+"/control", fmt.Sprintf(rows, -1)).Input[0], 1, 1e-8)
		none := post[api.ControlResult](c, path+"/control", fmt.Sprintf(rows, -4))
		if none.Status != api.ControlStatusInfeasible || none.Input != nil {
			t.Errorf("4 ≤ u ≤ 3 gave %+v", none)
		}
	}
}

func TestAUnicycleNeedsTheBilinearModel(t *testing.T) {
	c := start(t, Config{})
	unicycle := func(x, u []float64) []float64 {
		return []float64{x[0] + 0.3*u[0]*math.Cos(x[2]), x[1] + 0.3*u[0]*math.Sin(x[2]), x[2] + 0.8*u[1]}
	}
	rollout := func(model string) float64 {
		settings := `{"kind": "system", "states": ["x", "y", "h"], "inputs": ["v", "w"], "estimator": {"p0": 1e8}, ` +
			`"model": {"angles": ["h"], ` + model + `}}`
		path := c.taught(settings, simulate(unicycle, 3, 2, 20, 40, 1))
		return *post[api.Validation](c, path+"/validate", simulate(unicycle, 3, 2, 5, 40, 2)).Rollout.Rmse
	}
	if linear, bilinear := rollout(`"kind": "linear"`), rollout(`"kind": "bilinear"`); linear < 0.1 || bilinear > 1e-6 {
		t.Errorf("free-running RMSE: linear %v, bilinear %v", linear, bilinear)
	}
}

func TestFeaturesFitWhatPolynomialsCannot(t *testing.T) {
	c := start(t, Config{})
	plant := func(x, _ []float64) []float64 { return []float64{math.Sin(5 * x[0])} }
	oneStep := func(model string) float64 {
		settings := `{"kind": "system", "states": ["x"], "estimator": {"kind": "batch"}, "model": {` + model + `}}`
		path := c.taught(settings, simulate(plant, 1, 0, 300, 1, 1))
		c.refuse("POST", path+"/control", "", 409, "inputs")
		return *post[api.Validation](c, path+"/validate", simulate(plant, 1, 0, 100, 1, 2)).OneStep.Rmse
	}
	for _, kind := range []string{"rbf", "neural"} {
		with := oneStep(`"features": {"kind": "` + kind + `", "count": 15, "width": 0.4}`)
		if without := oneStep(`"kind": "cubic"`); with > without/100 {
			t.Errorf("%s: %v, against %v without", kind, with, without)
		}
	}
}

func TestDelaysGiveTheCompanionForm(t *testing.T) {
	c := start(t, Config{})
	// y⁺ = 1.2y − 0.72y⁻ + u + 0.5u⁻, whose poles are 0.6 ± 0.6i. The hidden state is [y, y⁻, u⁻].
	hidden := func(x, u []float64) []float64 { return []float64{1.2*x[0] - 0.72*x[1] + u[0] + 0.5*x[2], x[0], u[0]} }
	data := decode[api.Samples](simulate(hidden, 3, 1, 3, 10, 1))
	for _, e := range data.Episodes {
		for k := range e.States {
			e.States[k] = e.States[k][:1]
		}
	}
	path := c.create(`{"kind": "system", "states": ["y"], "inputs": ["u"], "model": {"delays": 1}, "estimator": {"kind": "batch"}}`)
	// A pair across two episodes would spoil the exact fit.
	if accepted := post[api.SamplesResult](c, path+"/samples", toJSON(data)).Accepted; accepted != 27 {
		t.Errorf("accepted %d", accepted)
	}
	m := get[api.LinearModel](c, path+"/linear")
	if !slices.Equal(m.States, []string{"y", "y[-1]", "u[-1]"}) ||
		!floats.EqualApprox(slices.Concat(m.A...), []float64{1.2, -0.72, 0.5, 1, 0, 0, 0, 0, 0}, 1e-12) ||
		!floats.EqualApprox(slices.Concat(m.B...), []float64{1, 0, 1}, 1e-12) ||
		!floats.EqualApprox(m.Eigenvalues[0], []float64{0.6, 0.6}, 1e-12) {
		t.Errorf("%+v", m)
	}
	p := post[api.Prediction](c, path+"/predict", `{"state": [1], "past_states": [[2]], "past_inputs": [[4]], "inputs": [[1], [0], [-1]]}`)
	x := []float64{1, 2, 4}
	for k, u := range []float64{1, 0, -1} {
		x = hidden(x, []float64{u})
		near(t, "forecast", p.States[k+1][0], x[0], 1e-11)
	}
	c.refuse("POST", path+"/predict", `{"state": [1], "steps": 1}`, 422, "past_states")
	c.refuse("POST", path+"/samples", `{"states": [[1], [5]], "inputs": [[0], [0]], "next_states": [[2], [6]]}`, 422, "consecutive")
	c.refuse("POST", path+"/samples", `{"episodes": [{"states": [[1, 2, 3, 4]], "inputs": [[0, 0, 0]]}]}`,
		422, "episodes[0].states", "transposed")
	c.refuse("POST", path+"/samples", `{"episodes": [{"states": [[1], [2], [3], [4]], "inputs": [[0], [0]]}]}`,
		422, "episodes[0].inputs", "one fewer")
	c.refuse("POST", path+"/step", "", 409, "fleet")
}

func TestAnUnstableModelSaysWhereItDiverges(t *testing.T) {
	c := start(t, Config{})
	path := c.create(`{"kind": "system", "states": ["x"], "model": {"constant": false}, "estimator": {"theta0": [[2]]}}`)
	long := strings.Repeat("[1], ", 2000) + "[1]"
	v := post[api.Validation](c, path+"/validate", `{"episodes": [{"states": [[1], [1]]}, {"states": [`+long+`]}]}`)
	// 2¹⁰ − 1 is the first error above 1000.
	diverged := v.Diverged && *v.DivergedStep == 10 && *v.Rollout.DivergedEpisode == 1
	if !diverged || v.Rollout.Rmse != nil || *v.OneStep.Rmse != 1 || *v.HoldLast.Rmse != 0 {
		t.Errorf("%+v", v.Rollout)
	}
	p := post[api.Prediction](c, path+"/predict", `{"state": [1], "steps": 2000}`)
	if !p.Diverged || *p.DivergedStep != len(p.States) || p.Predicted[9][0] != 1024 {
		t.Errorf("diverged %v at %v", p.Diverged, p.DivergedStep)
	}
}

func TestRegressionAndItsDiagnostics(t *testing.T) {
	c := start(t, Config{})
	path := c.create(`{"kind": "regression", "regressors": ["a", "twice a", "idle", "one"], "outputs": ["y"]}`)
	c.expect("POST", path+"/samples", "y;A;twice a;idle;one\n4;1;2;0;1\n6,5;2;4;0;1\n")
	if d := get[api.Diagnostics](c, path+"/diagnostics"); d.EnoughSamples || !slices.Equal(d.Unexcited, []string{"idle"}) ||
		!slices.Equal(d.Confounded, []string{"a", "twice a"}) || len(d.Warnings) != 4 {
		t.Errorf("%+v", d)
	}
	near(t, "prediction", post[api.Prediction](c, path+"/predict", `{"regressors": [[3, 6, 0, 1]]}`).Predicted[0][0], 9, 1e-9)
	near(t, "rmse", *post[api.Validation](c, path+"/validate", `{"regressors": [[3, 6, 0, 1]], "outputs": [[11]]}`).OneStep.Rmse, 2, 1e-9)

	fleet := c.create(`{"scenario": "ring-1"}`)
	c.expect("POST", fleet+"/step", `{"input": [1, 2]}`)
	c.expect("POST", fleet+"/step", `{"input": [-1, 2]}`)
	if d := get[api.Diagnostics](c, fleet+"/diagnostics"); !slices.Equal(d.Unexcited, []string{"ay"}) {
		t.Errorf("%+v", d)
	}
	if d := get[api.Diagnostics](c, c.identified("")+"/diagnostics"); len(d.Warnings) > 0 {
		t.Errorf("after exploration: %+v", d)
	}
}

func TestDiagnosticsGiveTheRangesOfASystemsInputs(t *testing.T) {
	c := start(t, Config{})
	const log = "x,y,u,v\n9,-9,0,0\n8,-8,0,0\n7,0,-1,0.5\n1,3,2,-4\n2,1,0,0\n3,2,7,-6\n"
	for model, want := range map[string]string{
		`"kind": "linear"`:                "[[-1 2] [-4 0.5]]",
		`"kind": "bilinear", "delays": 1`: "[[-1 2] [-4 0.5]]",
		`"observables": ["x*y", "u*u"]`:   "[[-1 2] [-4 0.5]]",
		`"feedthrough": true`:             "[[-1 7] [-6 0.5]]", // only it uses the last row's input
	} {
		path := c.create(`{"kind": "system", "states": ["x", "y"], "inputs": ["u", "v"], "model": {` + model + `}}`)
		if got := get[api.Diagnostics](c, path+"/diagnostics").InputRanges; got != nil {
			t.Errorf("%s, before any sample: %v", model, got)
		}
		c.expect("POST", path+"/samples", log)
		if got := get[api.Diagnostics](c, path+"/diagnostics").InputRanges; fmt.Sprint(got) != want {
			t.Errorf("%s: %v", model, got)
		}
	}
}

func TestSettingsOfOtherKindsAreRefused(t *testing.T) {
	c := start(t, Config{})
	for body, word := range map[string]string{
		`{"kind": "system"}`: "states",
		`{"kind": "system", "states": ["y"], "inputs": ["y"]}`:                                "inputs[0]",
		`{"kind": "system", "states": ["y"], "arena_radius": 1}`:                              "arena_radius",
		`{"kind": "system", "states": ["y"], "model": {"angles": ["z"]}}`:                     "model.angles[0]",
		`{"kind": "system", "states": ["y"], "model": {"kind": "cubic", "delays": 1000}}`:     "fewer delays",
		`{"kind": "system", "states": ["y"], "model": {"features": {"range": [1, 1]}}}`:       "model.features.range",
		`{"kind": "regression", "regressors": ["a"], "outputs": ["y"], "model": {}}`:          "model",
		`{"scenario": "ring-10000", "model": {"kind": "linear", "features": {"count": 200}}}`: "model.features.count",
		`{"model": {"delays": 1}}`:                       "model.delays",
		`{"estimator": {"kind": "batch", "p0": 1}}`:      "estimator.p0",
		`{"estimator": {"kind": "gradient", "gain": 2}}`: "estimator.gain",
		`{"estimator": {"forgetting": 1.1}}`:             "estimator.forgetting",
		`{"estimator": {"reset_below": 100}}`:            "estimator.reset_below",
		`{"estimator": {"theta_bounds": [1, 0]}}`:        "estimator.theta_bounds",
	} {
		c.refuse("POST", "/v1/sessions", body, 422, word)
	}
}

// The data are the cascaded-tanks benchmark of Schoukens and Noël.
func TestCascadedTanks(t *testing.T) {
	file, err := os.ReadFile("../../shared/data/cascaded-tanks.csv")
	if err != nil {
		t.Skipf("the tanks data are not part of the project, and were not found beside it: %v", err)
	}
	c := start(t, Config{}).with("Content-Type", "text/csv")
	try := func(settings string) (api.Validation, api.Theta) {
		path := c.create(`{"kind": "system", "states": ["y"], "inputs": ["u"], ` + settings + `}`)
		c.expect("POST", path+"/samples?columns=y:yEst,u:uEst", string(file))
		return post[api.Validation](c, path+"/validate?columns=y:yVal&columns=u:uVal", string(file)), get[api.Theta](c, path+"/theta")
	}
	v, theta := try(`"model": {"delays": 7}`)
	near(t, "one step", *v.OneStep.Rmse, 0.0524, 5e-5)
	near(t, "free run", *v.Rollout.Rmse, 0.618, 5e-4)
	near(t, "hold last", *v.HoldLast.Rmse, 0.102, 5e-4)

	var u, y, regressors []float64
	for _, line := range strings.Fields(string(file))[1:] {
		var uEst, uVal, yEst float64
		must(fmt.Sscanf(line, "%g,%g,%g", &uEst, &uVal, &yEst))
		u, y = append(u, uEst), append(y, yEst)
	}
	for k := 7; k < len(y)-1; k++ {
		regressors = append(regressors, y[k])
		for d := 1; d <= 7; d++ {
			regressors = append(regressors, y[k-d], u[k-d])
		}
		regressors = append(regressors, u[k], 1)
	}
	var batch mat.VecDense
	must(0, batch.SolveVec(mat.NewDense(len(y)-8, 17, regressors), mat.NewVecDense(len(y)-8, y[8:])))
	if !floats.EqualApprox(slices.Concat(theta.Theta...), batch.RawVector().Data, 1e-4) {
		t.Errorf("Θ̂ = %v, but batch least squares gives %v", theta.Theta, batch.RawVector().Data)
	}
}
