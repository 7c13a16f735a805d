package server

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/koopmand/koopmand/api"
)

func TestFitFindsTheSmallestStructureThatIsRight(t *testing.T) {
	t.Parallel()
	c := start(t, Config{})
	rng := rand.New(rand.NewPCG(1, 1))
	for want, next := range map[string]func(y, u []float64, k int) float64{
		`["linear",0,0,false]`:         func(y, u []float64, k int) float64 { return 0.8*y[k] + u[k] + 0.01*rng.NormFloat64() },
		`["linear",1,3,false]`:         func(y, u []float64, k int) float64 { return 1.5*y[k] - 0.7*y[k-1] + 1e-8*u[k-3] },
		`["linear",0,0,true]`:          func(y, u []float64, k int) float64 { return 0.8*y[k] + u[k+1] },
		`["input_bilinear",0,0,false]`: func(y, u []float64, k int) float64 { return (0.5+0.4*u[k])*y[k] + u[k] },
		`["cubic",0,0,false]`:          func(y, u []float64, k int) float64 { return 0.9*y[k] - 0.2*y[k]*y[k]*y[k] + 0.5*u[k] },
	} {
		y, u := siso(160, 1, next)
		fitted := post[api.Fitted](c, "/v1/fit?states=y&inputs=u", csvOf("%v", y[3:], u[3:]))
		m := fitted.Model
		if got := toJSON([]any{m.Kind, m.Delays, m.InputDelays, m.Feedthrough}); got != want || m.Features != nil {
			t.Errorf("chose %s, want %s", toJSON(m), want)
		}
		if warned := strings.Contains(strings.Join(fitted.Warnings, ""), "feedthrough"); warned != *m.Feedthrough {
			t.Errorf("%s: %v", want, fitted.Warnings)
		}
		y, u = siso(100, 2, next)
		v := post[api.Validation](c, "/v1/sessions/"+fitted.ID+"/validate", csvOf("%v", y[3:], u[3:]))
		near(t, want+" on another log", *v.Rollout.Rmse / *v.HoldLast.Rmse, 0, 0.05)
	}
}

// With episodes as long as the forecasts, each is a fold, so a candidate's score can be had from sessions that leave one out.
func TestACandidatesScoreIsHeldOut(t *testing.T) {
	t.Parallel()
	c := start(t, Config{})
	var episodes []api.Episode
	for seed := range uint64(5) {
		y, u := siso(8, seed, func(y, u []float64, k int) float64 { return 0.5*y[k] + u[k] + 0.3*u[k]*u[k] })
		var e api.Episode
		for k := 3; k < len(y); k++ {
			e.States = append(e.States, y[k:k+1])
			e.Inputs = append(e.Inputs, u[k:k+1])
		}
		episodes = append(episodes, e)
	}
	const fit = "/v1/fit?states=y&inputs=u&feedthrough=false"
	log := toJSON(api.Samples{Episodes: episodes})
	retrying := c.with("Idempotency-Key", "once")
	answer := retrying.expect("POST", fit, log)
	if again := retrying.expect("POST", fit, log); again != answer {
		t.Errorf("a retry got\n%s, not\n%s", again, answer)
	}
	for _, candidate := range decode[api.Fitted](answer).Candidates {
		if *candidate.Model.Kind != api.ModelKindLinear {
			continue
		}
		settings := api.Settings{
			Kind:      new(api.SessionKindSystem),
			States:    []string{"y"},
			Inputs:    []string{"u"},
			Model:     &candidate.Model,
			Estimator: &candidate.Estimator,
		}
		squares := 0.0
		for held := range episodes {
			path := c.taught(toJSON(settings), toJSON(api.Samples{Episodes: slices.Delete(slices.Clone(episodes), held, held+1)}))
			rmse := *post[api.Validation](c, path+"/validate", toJSON(api.Samples{Episodes: episodes[held : held+1]})).Rollout.Rmse
			squares += rmse * rmse / 5
		}
		// A ridge's pull depends a little on which sample is the first.
		near(t, "the mean square", candidate.Rmse[0]*candidate.Rmse[0], squares, 0.03*squares)
		return
	}
	t.Errorf("no linear candidate in %s", answer)
}

func TestFitRefusesOrDoubtsWhatItCannotModel(t *testing.T) {
	t.Parallel()
	c := start(t, Config{})
	c.refuse("POST", "/v1/fit?inputs=u", "y,u\n1,2\n", 422, "states")
	c.refuse("POST", "/v1/fit?states=y&inputs=u&dt=soon", "y,u\n1,2\n", 422, "dt")
	c.refuse("POST", "/v1/fit?states=y&inputs=u", "y,u\n1,2\n2,3\n1,1\n", 422, "at least")
	if sessions := get[api.SessionList](c, "/v1/sessions").Sessions; len(sessions) > 0 {
		t.Errorf("refused fits left %v", sessions)
	}
	rng := rand.New(rand.NewPCG(1, 1))
	y, u := siso(100, 1, func([]float64, []float64, int) float64 { return rng.NormFloat64() })
	warnings := post[api.Fitted](c, "/v1/fit?states=y&inputs=u", csvOf("%v", y, u)).Warnings
	if !strings.Contains(toJSON(warnings), "explains little") {
		t.Errorf("white noise: %v", warnings)
	}
}

func TestANoisyStateDoesNotSpoilTheFitOfAnother(t *testing.T) {
	t.Parallel()
	c := start(t, Config{})
	rng := rand.New(rand.NewPCG(2, 2))
	y, u := siso(200, 1, func(y, u []float64, k int) float64 { return 0.98*y[k] + 0.5*u[k-3] + 0.01*rng.NormFloat64() })
	log := "y,z,u\n"
	for k := 3; k < len(y); k++ {
		log += fmt.Sprintf("%v,%v,%v\n", y[k], rng.NormFloat64(), u[k])
	}
	fitted := post[api.Fitted](c, "/v1/fit?states=y,z&inputs=u", log)
	if *fitted.Model.InputDelays != 3 || !strings.Contains(toJSON(fitted.Warnings), `little of \"z\"`) {
		t.Errorf("chose %s, with %v", toJSON(fitted.Model), fitted.Warnings)
	}
}

func TestASystemRemembersHowItsLogsWereWritten(t *testing.T) {
	c := start(t, Config{})
	log := func(header string, step int) string {
		for k := range 9 {
			header += fmt.Sprintf("\n%d,%d,%d", k*step, k*k%5, k%3)
		}
		return header + "\n"
	}
	first := c.create(`{"kind": "system", "states": ["y"], "inputs": ["u"]}`)
	c.refuse("POST", first+"/samples", log("t,y (cm),u", 7)+"63,oops,1\n", 422, "oops") // which sets no precedent
	c.expect("POST", first+"/samples?columns=y:Pegel", log("Zeit [s],Pegel (m),u", 1))
	imported := "/v1/sessions/" + post[api.Session](c, "/v1/sessions/import", c.expect("GET", first+"/export", "")).ID
	for _, path := range []string{first, imported} {
		for _, call := range []string{path + "/validate", path + "/samples"} {
			c.refuse("POST", call, log("t,y (cm),u", 1), 422, `"m"`, `"cm"`)
			c.refuse("POST", call, log("t,depth,u", 1), 422, `column "y"`)
			for step, warned := range map[int]bool{1: false, 5: true} {
				if answer := c.expect("POST", call, log("t,Pegel (m),u", step)); strings.Contains(answer, "first by 1 s") != warned {
					t.Errorf("with steps of %d s: %s", step, answer)
				}
			}
		}
	}
}
