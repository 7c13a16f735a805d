package server

import (
	"errors"
	"io/fs"
	"net/http"
	"slices"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/koopmand/koopmand"
	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/kind"
	"github.com/koopmand/koopmand/internal/session"
	"github.com/koopmand/koopmand/internal/web"
)

// Limits on request bodies.
const (
	smallBody = 8 << 20
	largeBody = 64 << 20 // for the calls that carry data
	// An export holds a model, the most history, and settings.
	exportRest = 512 << 20
)

func (s *Server) routes(guard func(http.Handler) http.Handler) *chi.Mux {
	r := chi.NewRouter()
	r.Use(s.observe, guard, middleware.GetHead)
	r.NotFound(s.handle(0, noRoute))
	r.MethodNotAllowed(s.handle(0, func(c *call) (reply, error) { return noMethod(r, c) }))

	r.Get("/healthz", s.handle(0, s.health))
	r.Get("/readyz", s.handle(0, s.ready))
	r.Get("/openapi.yaml", s.handle(0, func(*call) (reply, error) {
		return reply{http.StatusOK, "application/yaml", []byte(koopmand.OpenAPI)}, nil
	}))
	r.Get("/", s.handle(0, func(c *call) (reply, error) { return asset(c, "index.html") }))
	r.Get("/docs", s.handle(0, func(c *call) (reply, error) { return asset(c, web.Reference) }))
	r.Get("/assets/{file}", s.handle(0, func(c *call) (reply, error) { return asset(c, chi.URLParam(c.Request, "file")) }))

	private := r.With(s.authenticate)
	private.Get("/metrics", promhttp.HandlerFor(s.metrics.registry, promhttp.HandlerOpts{}).ServeHTTP)
	private.Get("/v1/scenarios", s.handle(0, scenarios))
	private.Get("/v1/sessions", s.handle(0, s.list, "limit", "cursor"))
	private.Post("/v1/sessions", s.handle(largeBody, s.create))
	private.Post("/v1/sessions/import", s.handle(s.config.MaxModelBytes+exportRest, s.importFile))
	private.Post("/v1/fit", s.handle(logBody, s.fit, ofLogs("states", "inputs", "angles", "invariant", "dt", "feedthrough", "name")...))
	private.Post("/v1/columns", s.handle(logBody, columns))

	const one = "/v1/sessions/{id}"
	private.Get(one, s.handle(0, s.get))
	private.Delete(one, s.handle(0, s.delete))
	private.Get(one+"/export", s.handle(0, s.export))
	private.Get(one+"/theta", s.handle(0, s.theta, "robot", "blocks", "standard_errors"))
	private.Get(one+"/linear", s.handle(0, ofRobot(s, (*session.Session).Linear), "robot"))
	private.Post(one+"/linear", s.handle(smallBody, ask(s, (*session.Session).Linearize)))
	private.Get(one+"/diagnostics", s.handle(0, ofRobot(s, (*session.Session).Diagnostics), "robot"))
	private.Get(one+"/errors", s.handle(0, s.errors, "from", "to"))
	private.Get(one+"/history", s.handle(0, s.history, "from", "to", "format"))
	private.Get(one+"/events", s.events)
	private.Put(one+"/targets", s.handle(smallBody, change(s, placing("targets", (*kind.Fleet).SetTargets))))
	private.Get(one+"/drive", s.handle(0, ofRobot(s, driveOf), "robot"))
	private.Put(one+"/plant", s.handle(smallBody, change(s, placing("plant", (*kind.Fleet).SetPlant))))
	private.Post(one+"/tick", s.handle(smallBody, change(s, (*session.Session).Tick)))
	private.Post(one+"/control", s.handle(largeBody, ask(s, (*session.Session).Control)))
	private.Post(one+"/step", s.handle(smallBody, change(s, ofFleet("step", (*kind.Fleet).Step))))
	private.Post(one+"/reset", s.handle(smallBody, change(s, placing("reset", (*kind.Fleet).Reset))))
	private.Post(one+"/identify", s.handle(smallBody, s.identify, "norms"))
	private.Post(one+"/run", s.handle(smallBody, change(s, ofFleet("run", (*kind.Fleet).Run))))
	private.Post(one+"/samples", s.handle(logBody, s.samples, ofLogs("norms")...))
	private.Post(one+"/validate", s.handle(logBody, s.validate, ofLogs("adaptive", "relift", "series", "horizon")...))
	private.Post(one+"/predict", s.handle(largeBody, ask(s, (*session.Session).Predict)))
	return r
}

func asset(c *call, name string) (reply, error) {
	content, contentType, err := web.File(name)
	if errors.Is(err, fs.ErrNotExist) {
		return noRoute(c)
	}
	c.answer.Set("Content-Security-Policy", web.Policy)
	c.answer.Set("Cache-Control", "no-cache")
	c.answer.Set("Referrer-Policy", "no-referrer")
	return reply{http.StatusOK, contentType, content}, err
}

func scenarios(c *call) (reply, error) { return c.ok(api.ScenarioList{Scenarios: kind.Scenarios()}) }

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
	if slices.Contains(allowed, http.MethodGet) {
		allowed = append(allowed, http.MethodHead)
	}
	c.answer["Allow"] = allowed
	return reply{}, fault.New(fault.NotAllowed, "method: expected one of %v, got %s", allowed, fault.Quote(c.Method))
}

func (s *Server) health(c *call) (reply, error) {
	return c.ok(api.Health{Status: "ok", Version: s.config.Version})
}

func (s *Server) ready(c *call) (reply, error) {
	if s.draining.Load() {
		return reply{}, fault.New(fault.Unavailable, "the server is shutting down")
	}
	if err := s.store.Ping(c.ctx); err != nil {
		return reply{}, err
	}
	return s.health(c)
}
