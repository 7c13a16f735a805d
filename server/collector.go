package server

import (
	"slices"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/registry"
)

func ofServer(name, help string) *prometheus.Desc {
	return prometheus.NewDesc("koopmand_"+name, help, nil, nil)
}

func perSession(name, help string) *prometheus.Desc {
	return prometheus.NewDesc("koopmand_session_"+name, help, []string{"session"}, nil)
}

var (
	sessionsDesc   = ofServer("sessions", "Sessions in memory.")
	omittedDesc    = ofServer("sessions_omitted", "Sessions in memory that have no series, because of --max-metric-sessions.")
	damagedDesc    = ofServer("sessions_damaged", "Stored sessions that were found unusable.")
	memoryDesc     = ofServer("sessions_memory_bytes", "Estimated memory of the sessions, which --memory-mib bounds.")
	runningDesc    = ofServer("heavy_calls_running", "Heavy calls at work.")
	waitingDesc    = ofServer("heavy_calls_waiting", "Heavy calls in the queue.")
	claimedDesc    = ofServer("calls_memory_bytes", "Estimated memory of the calls in progress.")
	epsilonDesc    = perSession("epsilon_norm", "Norm of the latest a-priori error.")
	epsilonADesc   = perSession("epsilon_a_norm", "Norm of the latest a-posteriori error.")
	thetaDesc      = perSession("theta_norm", "Frobenius norm of the estimate.")
	traceDesc      = perSession("p_trace", "Trace of the gain matrix P.")
	updatesDesc    = perSession("updates_total", "Samples learned.")
	resetsDesc     = perSession("resets_total", "Resets of P.")
	utilityDesc    = perSession("utility", "Total utility of the fleet.")
	gapDesc        = perSession("min_gap_meters", "Least room between two robots, or a robot and a wall or obstacle.")
	stuckDesc      = perSession("stuck_robots", "Robots that have stopped making progress towards their targets.")
	changesDesc    = perSession("drive_changes_total", "Changes that were found in the robots' drives.")
	driveErrorDesc = perSession("drive_error", "The largest running RMS, among the robots, of the acceleration that was not foreseen.")
	learningDesc   = perSession("drives_learning", "Robots whose drives are in doubt, and are being probed.")
	lostDesc       = perSession("drives_lost", "Robots whose drives can no longer stop them.")
	collisionsDesc = perSession("collisions_total", "Steps that ended with an overlap.")
)

// collector reads the sessions at each scrape, so their series leave with them.
type collector struct{ server *Server }

// Describe sends nothing, which leaves the set of metrics open.
func (c *collector) Describe(chan<- *prometheus.Desc) {}

// surveyed is a resident with its info, which takes a pass over a fleet's robots to make.
type surveyed struct {
	registry.Resident
	info api.SessionInfo
}

func newestFirst(residents []registry.Resident) []surveyed {
	all := make([]surveyed, len(residents))
	for i, one := range residents {
		all[i] = surveyed{one, one.Info()}
	}
	slices.SortFunc(all, func(a, b surveyed) int { return byAge(b.info, a.info) })
	return all
}

func (c *collector) Collect(out chan<- prometheus.Metric) {
	residents, bytes, damaged := c.server.sessions.Census()
	all := newestFirst(residents)
	shown := all[:min(len(all), c.server.config.MaxMetricSessions)]
	load := c.server.gate.Load()
	for desc, value := range map[*prometheus.Desc]int64{
		sessionsDesc: int64(len(all)), omittedDesc: int64(len(all) - len(shown)), damagedDesc: int64(damaged), memoryDesc: bytes,
		runningDesc: int64(load.Running), waitingDesc: int64(load.Waiting), claimedDesc: load.Bytes,
	} {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, float64(value))
	}
	for _, one := range shown {
		info := one.info
		gauge := func(desc *prometheus.Desc, value float64) {
			out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, info.ID)
		}
		counter := func(desc *prometheus.Desc, value int) {
			out <- prometheus.MustNewConstMetric(desc, prometheus.CounterValue, float64(value), info.ID)
		}
		g, stats := one.Gauges(), one.Stats()
		counter(updatesDesc, info.Updates)
		counter(resetsDesc, stats.Resets)
		gauge(thetaDesc, stats.ThetaNorm)
		gauge(traceDesc, stats.Trace)
		if info.Updates > 0 {
			prior, posterior := one.LastNorms()
			gauge(epsilonDesc, prior)
			gauge(epsilonADesc, posterior)
		}
		if drives := one.Drives(); drives.Adaptive {
			counter(changesDesc, drives.Changes)
			gauge(driveErrorDesc, drives.Error)
			gauge(learningDesc, float64(drives.Learning))
			gauge(lostDesc, float64(drives.Lost))
		}
		if g.Fleet {
			gauge(utilityDesc, g.Utility)
			gauge(gapDesc, g.MinGap)
			gauge(stuckDesc, float64(g.Stuck))
			counter(collisionsDesc, g.Collisions)
		}
	}
}
