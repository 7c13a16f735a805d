package trial

import (
	"testing"

	"github.com/koopmand/koopmand/api"
)

// BenchmarkCrowd is for profiles. koopmand bench crowds gives the ratios.
func BenchmarkCrowd(b *testing.B) {
	const robots, steps = 10_000, 20
	for name, onMap := range map[string]bool{"open": false, "map": true} {
		b.Run(name, func(b *testing.B) {
			o, err := Run(b.Context(), Crowd(robots, onMap), api.ControllerLp, 40)
			for b.Loop() && err == nil {
				_, err = o.Fleet.Run(b.Context(), api.RunRequest{Steps: new(steps), Trajectory: new(false)})
			}
			if err != nil {
				b.Fatal(err)
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*robots*steps), "µs/robot")
		})
	}
}
