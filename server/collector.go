package server

import (
	"slices"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/registry"
)

func perSession(name, help string) *prometheus.Desc {
	return prometheus.NewDesc("koopmand_session_"+name, help, []string{"session"}, nil)
}

var (
	sessionsDesc   = prometheus.NewDesc("koopmand_sessions", "Sessions in memory.", nil, nil)
	omittedDesc    = prometheus.NewDesc("koopmand_sessions_omitted", "Sessions in memory that have no series, because of --max-metric-sessions.", nil, nil)
	epsilonDesc    = perSession("epsilon_norm", "Norm of the latest a-priori error.")
	epsilonADesc   = perSession("epsilon_a_norm", "Norm of the latest a-posteriori error.")
	thetaDesc      = perSession("theta_norm", "Frobenius norm of the estimate.")
	traceDesc      = perSession("p_trace", "Trace of the gain matrix P.")
	updatesDesc    = perSession("updates_total", "Samples learned.")
	resetsDesc     = perSession("resets_total", "Resets of P.")
	utilityDesc    = perSession("utility", "Total utility of the fleet.")
	gapDesc        = perSession("min_gap_meters", "Least room between two robots, or a robot and the wall.")
	collisionsDesc = perSession("collisions_total", "Steps that ended with an overlap.")
)

// sessionCollector reads the sessions at each scrape, so their series leave with them.
type sessionCollector struct {
	sessions *registry.Registry
	most     int
}

// Describe sends nothing, which leaves the set of metrics open.
func (c *sessionCollector) Describe(chan<- *prometheus.Desc) {}

func (c *sessionCollector) Collect(out chan<- prometheus.Metric) {
	all := c.sessions.List()
	slices.SortFunc(all, func(a, b api.SessionInfo) int { return byAge(b, a) })
	shown := all[:min(len(all), c.most)]
	out <- prometheus.MustNewConstMetric(sessionsDesc, prometheus.GaugeValue, float64(len(all)))
	out <- prometheus.MustNewConstMetric(omittedDesc, prometheus.GaugeValue, float64(len(all)-len(shown)))
	for _, info := range shown {
		view, err := c.sessions.View(info.ID)
		if err != nil {
			continue
		}
		gauge := func(desc *prometheus.Desc, value float64) {
			out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, info.ID)
		}
		counter := func(desc *prometheus.Desc, value int) {
			out <- prometheus.MustNewConstMetric(desc, prometheus.CounterValue, float64(value), info.ID)
		}
		g, stats := view.Gauges(), c.sessions.Stats(info.ID)
		counter(updatesDesc, g.Updates)
		counter(resetsDesc, stats.Resets)
		gauge(thetaDesc, stats.ThetaNorm)
		gauge(traceDesc, stats.Trace)
		if g.Updates > 0 {
			gauge(epsilonDesc, g.EpsilonNorm)
			gauge(epsilonADesc, g.EpsilonANorm)
		}
		if g.Fleet {
			gauge(utilityDesc, g.Utility)
			gauge(gapDesc, g.MinGap)
			counter(collisionsDesc, g.Collisions)
		}
	}
}
