package session_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/session"
)

func identified(tb testing.TB, settings string) *session.Session {
	s := must(session.New(context.Background(), session.Identity{}, parse[api.Settings](settings), session.Options{Journalled: true}))
	must(robots(s).Identify(tb.Context(), api.IdentifyRequest{}))
	return s
}

func TestTheStepLoopAllocatesNothingForARobot(t *testing.T) {
	for _, settings := range []string{`{}`, `{"scenario": "ring-40"}`, `{"profile": "published", "model": {"kind": "linear"}}`} {
		s := identified(t, settings)
		allocations := func(steps int) float64 {
			request := api.RunRequest{Steps: &steps, Trajectory: new(false)}
			return testing.AllocsPerRun(2, func() { must(robots(s).Run(t.Context(), request)) })
		}
		allocations(100) // lets the workspaces grow
		// A step makes a closure for each loop that cores may share. The history and the journal record grow by a share at a time.
		if extra := allocations(1001) - allocations(1); extra > 16_100 {
			t.Errorf("%s: %v allocations in 1,000 steps", settings, extra)
		}
	}
}

// benchLoop runs from the start of a scenario, again and again, and reports the time for a step.
func benchLoop(b *testing.B, s *session.Session, reset api.ResetRequest, steps int) {
	for b.Loop() {
		must(0, robots(s).Reset(b.Context(), reset))
		must(robots(s).Run(b.Context(), api.RunRequest{Steps: &steps, Trajectory: new(false)}))
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*steps), "ns/step")
}

func BenchmarkClosedLoopCentralized(b *testing.B) {
	benchLoop(b, identified(b, `{"profile": "published"}`), api.ResetRequest{Scenario: new("published-1")}, 30)
}

func BenchmarkFleet(b *testing.B) {
	for _, count := range []int{100, 1000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			// Most robots are still travelling after these steps.
			benchLoop(b, identified(b, fmt.Sprintf(`{"scenario": "random-%d", "robot_radius": 0.5}`, count)), api.ResetRequest{}, 150)
		})
	}
}
