package server

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/koopmand/koopmand/api"
)

func TestThreeCallsBringFiveRobotsHome(t *testing.T) {
	c := start(t, Config{})
	path := c.identified("")
	before := get[api.Session](c, path)
	run := post[api.RunResult](c, path+"/run", `{"until_settled": true}`)
	steps := run.Summary.Steps
	whole := len(run.States) == steps+1 && len(run.Inputs) == steps && len(run.EpsilonANorm) == steps
	if !run.Summary.Settled || *run.Summary.SettleStep != steps-39 || !whole {
		t.Fatalf("%+v, with %d states", run.Summary, len(run.States))
	}
	// The summary is checked against the trajectory, and the trajectory against the plant's equations.
	gap := math.Inf(1)
	for k, x := range run.States {
		for i := 0; i < 10; i += 2 {
			gap = min(gap, 9-math.Hypot(x[i], x[i+1]))
			for j := 0; j < i; j += 2 {
				gap = min(gap, math.Hypot(x[i]-x[j], x[i+1]-x[j+1])-4)
			}
		}
		for l := 0; l < 10 && k < steps; l++ {
			u, next := run.Inputs[k][l], run.States[k+1]
			if u < -4 || u > 3 || math.Abs(next[10+l]-x[10+l]-0.05*u) > 1e-12 || math.Abs(next[l]-x[l]-0.05*x[10+l]-0.00125*u) > 1e-12 {
				t.Fatalf("step %d does not follow from its input", k)
			}
		}
	}
	if gap < 0 || math.Abs(gap-run.Summary.MinGap) > 1e-12 {
		t.Errorf("the smallest gap is %v, reported as %v", gap, run.Summary.MinGap)
	}
	for i, r := range before.Robots {
		if !slices.Equal(run.States[0][2*i:2*i+2], r.Position) || floats.Distance(run.States[steps][2*i:2*i+2], r.Target, 2) > 0.1 {
			t.Errorf("robot %d did not go from its start to its target", i)
		}
	}
}

func TestSeedAndCallsDecideTheNumbers(t *testing.T) {
	c := start(t, Config{})
	play := func(seed int) string {
		path := c.identified(fmt.Sprintf(`{"scenario": "random-4", "seed": %d}`, seed))
		c.expect("POST", path+"/reset", `{"scenario": "random-4"}`)
		return c.expect("POST", path+"/run", `{"steps": 50}`) + c.fingerprint(path)
	}
	if first := play(3); first != play(3) || first == play(4) {
		t.Error("equal seeds must give equal numbers, and others other numbers")
	}
}

func TestControlAndStepEqualARun(t *testing.T) {
	c := start(t, Config{})
	byHand, looped := c.identified(""), c.identified("")
	weights := slices.Repeat(get[api.Session](c, byHand).Utility.Weights[0], 5)
	for range 10 {
		before := c.fingerprint(byHand)
		solved := post[api.ControlResult](c, byHand+"/control", "")
		if c.fingerprint(byHand) != before || math.Abs(*solved.Objective-floats.Dot(weights, solved.Predicted)) > 1e-12 {
			t.Fatalf("/control changed the session, or its objective is not ωᵀẑ: %+v", solved)
		}
		tried := post[api.StepResult](c, c.identified("")+"/step", toJSON(api.StepRequest{Input: solved.Input, Learn: new(false)}))
		if !slices.Equal(tried.Epsilon, tried.EpsilonA) {
			t.Fatal("without learning, ε_a must be ε")
		}
		c.expect("POST", byHand+"/step", toJSON(api.StepRequest{Input: solved.Input}))
	}
	c.expect("POST", looped+"/run", `{"steps": 10}`)
	if c.fingerprint(byHand) != c.fingerprint(looped) {
		t.Error("ten times /control and /step differ from a run of ten steps")
	}
}

func TestSamplesTeachWhatTheSameStepsDo(t *testing.T) {
	c := start(t, Config{})
	const settings = `{"scenario": "published-2", "model": {"scope": "decentralized"}}`
	stepped := c.create(settings)
	states, inputs := [][]float64{get[api.Session](c, stepped).State}, [][]float64{}
	for k := range 20 {
		inputs = append(inputs, []float64{math.Sin(float64(k)), 1, -1, 0, 2, math.Cos(float64(k))})
		states = append(states, post[api.StepResult](c, stepped+"/step", toJSON(api.StepRequest{Input: inputs[k]})).State)
	}
	for _, samples := range []api.Samples{
		{States: states[:20], Inputs: inputs, NextStates: states[1:]},
		{Episodes: []api.Episode{{States: states[:8], Inputs: inputs[:8]}, {States: states[7:], Inputs: inputs[7:]}}},
	} {
		fed := c.create(settings)
		if accepted := post[api.SamplesResult](c, fed+"/samples", toJSON(samples)).Accepted; accepted != 20 {
			t.Errorf("accepted %d", accepted)
		}
		for _, route := range []string{"/theta?robot=2", "/errors?from=3&to=9"} {
			if c.expect("GET", fed+route, "") != c.expect("GET", stepped+route, "") {
				t.Errorf("%s differs", route)
			}
		}
	}
	if e := get[api.Errors](c, stepped+"/errors?from=3&to=9"); e.From != 3 || len(e.EpsilonNorm) != 6 || len(e.Epsilon) != 18 {
		t.Errorf("%+v", e)
	}
}

func TestWeightsApplyRobotByRobot(t *testing.T) {
	c := start(t, Config{})
	path := c.identified(`{"scenario": "ring-2", "utility": {"weights": [[2, -1, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0]]}}`)
	if u := post[api.ControlResult](c, path+"/control", "").Input; u[0] != -4 || u[2] != 0 || u[3] != 0 {
		t.Errorf("got %v, want the first robot to leave and the second to stay", u)
	}
}

func TestResetKeepsTheModel(t *testing.T) {
	c := start(t, Config{})
	path := c.identified(`{"scenario": "published-1"}`)
	c.expect("POST", path+"/run", `{"steps": 5}`)
	theta := c.expect("GET", path+"/theta", "")
	d := post[api.Session](c, path+"/reset", `{"scenario": "published-3"}`)
	if d.Step != 0 || d.State[0] != 7.5 || *d.Scenario != "published-3" || c.expect("GET", path+"/theta", "") != theta {
		t.Errorf("%+v", d.Progress)
	}
}

func TestMetricsComeAndGoWithSessions(t *testing.T) {
	c := start(t, Config{MaxMetricSessions: 1})
	old, path := c.create(""), c.identified(`{"name": "a \"name\""}`)
	run := post[api.RunResult](c, path+"/run", `{"steps": 3}`)
	c.refuse("GET", "/no/such/route", "", 404)
	id := strings.TrimPrefix(path, "/v1/sessions/")
	text := c.expect("GET", "/metrics", "")
	for _, want := range []string{
		fmt.Sprintf("koopmand_session_epsilon_norm{session=%q} %v\n", id, run.EpsilonNorm[2]),
		fmt.Sprintf("koopmand_session_utility{session=%q} %v\n", id, run.Utility[2]),
		fmt.Sprintf("koopmand_session_updates_total{session=%q} 1203\n", id),
		"koopmand_session_p_trace{", "koopmand_session_theta_norm{", "koopmand_session_min_gap_meters{", "koopmand_sessions_omitted 1\n",
		`koopmand_lp_solves_total{status="optimal"} 3`, `route="/v1/sessions/{id}/run"`, `route="unmatched"`, "go_goroutines",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q", want)
		}
	}
	c.expect("DELETE", path, "")
	oldID := strings.TrimPrefix(old, "/v1/sessions/")
	after := c.expect("GET", "/metrics", "")
	if strings.Contains(text, oldID) || strings.Contains(after, id) || !strings.Contains(after, oldID) {
		t.Error("the one place for series did not pass from the deleted session to the other")
	}
}

func TestIdentifyCanLeaveOutItsNorms(t *testing.T) {
	c := start(t, Config{})
	brief, whole := c.create(""), c.create("")
	got := post[api.IdentifyResult](c, brief+"/identify?norms=false", `{"steps": 40}`)
	want := post[api.IdentifyResult](c, whole+"/identify", `{"steps": 40}`)
	if got.Updates != 40 || len(got.EpsilonNorm)+len(got.EpsilonANorm) > 0 || len(want.EpsilonNorm) != 40 ||
		c.expect("GET", brief+"/theta", "") != c.expect("GET", whole+"/theta", "") {
		t.Errorf("%+v against %+v", got, want)
	}
}
