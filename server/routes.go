package server

import (
	"net/http"

	"github.com/go-chi/chi/v5"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/koopmand/koopmand"
	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/session"
)

// Limits on request bodies.
const (
	smallBody = 8 << 20
	largeBody = 64 << 20 // for the calls that carry data
)

func (s *Server) routes() *chi.Mux {
	r := chi.NewRouter()
	r.Use(s.observe)
	r.NotFound(s.handle(0, noRoute))
	r.MethodNotAllowed(s.handle(0, func(c *call) (reply, error) { return noMethod(r, c) }))

	r.Get("/healthz", s.handle(0, s.health))
	r.Get("/readyz", s.handle(0, s.ready))
	r.Get("/metrics", promhttp.HandlerFor(s.metrics.registry, promhttp.HandlerOpts{}).ServeHTTP)
	r.Get("/openapi.yaml", s.handle(0, func(*call) (reply, error) {
		return reply{http.StatusOK, "application/yaml", []byte(koopmand.OpenAPI)}, nil
	}))

	r.Get("/v1/scenarios", s.handle(0, func(*call) (reply, error) { return ok(api.ScenarioList{Scenarios: session.Scenarios()}) }))
	r.Post("/v1/sessions", s.handle(largeBody, s.create))
	r.Get("/v1/sessions", s.handle(0, s.list, "limit", "cursor"))

	const one = "/v1/sessions/{id}"
	r.Get(one, s.handle(0, s.get))
	r.Delete(one, s.handle(0, s.delete))
	r.Get(one+"/theta", s.handle(0, s.theta, "robot", "blocks"))
	r.Get(one+"/linear", s.handle(0, ofRobot(s, (*session.Session).Linear), "robot"))
	r.Get(one+"/diagnostics", s.handle(0, ofRobot(s, (*session.Session).Diagnostics), "robot"))
	r.Get(one+"/errors", s.handle(0, s.errors, "from", "to"))
	r.Post(one+"/control", s.handle(largeBody, ask(s, (*session.Session).Control)))
	r.Post(one+"/step", s.handle(smallBody, change(s, (*session.Session).Step)))
	r.Post(one+"/identify", s.handle(smallBody, change(s, (*session.Session).Identify)))
	r.Post(one+"/run", s.handle(smallBody, change(s, (*session.Session).Run)))
	r.Post(one+"/reset", s.handle(smallBody, change(s, (*session.Session).Reset)))
	r.Post(one+"/samples", s.handle(largeBody, s.samples, "columns", "decimal"))
	r.Post(one+"/validate", s.handle(largeBody, s.validate, "columns", "decimal", "adaptive", "relift", "series"))
	r.Post(one+"/predict", s.handle(largeBody, ask(s, (*session.Session).Predict)))
	return r
}

func noRoute(c *call) (reply, error) {
	return reply{}, fault.New(fault.NotFound, "path: expected a route of /openapi.yaml, got %s", fault.Quote(c.URL.Path))
}

func noMethod(router *chi.Mux, c *call) (reply, error) {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete} {
		if router.Match(chi.NewRouteContext(), method, c.URL.Path) {
			allowed = append(allowed, method)
		}
	}
	c.answer["Allow"] = allowed
	return reply{}, fault.New(fault.NotAllowed, "method: expected one of %v, got %s", allowed, fault.Quote(c.Method))
}

func (s *Server) health(*call) (reply, error) {
	return ok(api.Health{Status: "ok", Version: s.config.Version})
}

func (s *Server) ready(c *call) (reply, error) {
	if s.draining.Load() {
		return reply{}, fault.New(fault.Unavailable, "the server is shutting down")
	}
	return s.health(c)
}
