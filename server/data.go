package server

import (
	"cmp"
	"context"
	"mime"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/check"
	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/kind"
	"github.com/koopmand/koopmand/internal/logs"
	"github.com/koopmand/koopmand/internal/session"
	"github.com/koopmand/koopmand/internal/wire"
)

// source returns the body as files, or else reads it as JSON into dst, whose samples the caller then adds.
func (c *call) source(dst any) (logs.Source, error) {
	mediaType, parameters, _ := mime.ParseMediaType(c.Header.Get("Content-Type"))
	source := logs.Source{Dialect: logs.Dialect{
		Charset: parameters["charset"],
		Decimal: c.query.Get("decimal"),
		Columns: c.query["columns"],
		Time:    c.query.Get("time"),
		Missing: c.query.Get("missing"),
	}}
	// Its first bytes tell gzip, whether or not Content-Encoding does.
	body, err := logs.Unpack(c.ctx, c.body)
	switch {
	case err != nil:
	case mediaType == "multipart/form-data":
		source.Files, err = formFiles(c.ctx, body, parameters["boundary"], &source.Dialect)
	case logs.IsCSV(mediaType, body):
		source.Files = []logs.File{{Data: body}}
	case len(body) > largeBody:
		err = fault.New(fault.TooLarge, "body: expected at most %d MiB of JSON, got %d bytes; send it in pieces, or as CSV",
			largeBody>>20, len(body))
	default:
		err = wire.Samples(c.ctx, body, dst)
	}
	return source, err
}

// log returns the data of a call whose JSON would be samples alone.
func (c *call) log() (logs.Source, error) {
	var samples api.Samples
	source, err := c.source(&samples)
	source.Samples = samples
	return source, err
}

// logBody is the limit on a body that may hold a log.
const logBody = logs.MaxBytes

// ofLogs returns the parameters of the query that say how to read a log, and the others given.
func ofLogs(others ...string) []string {
	return append(others, "columns", "decimal", "time", "missing")
}

func columns(c *call) (reply, error) {
	_, parameters, _ := mime.ParseMediaType(c.Header.Get("Content-Type"))
	found, err := logs.Columns(c.ctx, logs.File{Data: c.body}, parameters["charset"])
	if err != nil {
		return reply{}, err
	}
	return c.ok(api.ColumnList{Columns: found})
}

func (s *Server) samples(c *call) (reply, error) {
	norms, err := c.flag("norms", new(true))
	if err != nil {
		return reply{}, err
	}
	return apply(s, c, func(one *session.Session) (api.SamplesResult, error) {
		source, err := c.log()
		if err != nil {
			return api.SamplesResult{}, err
		}
		return one.Learn(c.ctx, source, *norms)
	})
}

func (s *Server) identify(c *call) (reply, error) {
	norms, err := c.flag("norms", new(true))
	if err != nil {
		return reply{}, err
	}
	do := func(f *kind.Fleet, ctx context.Context, r api.IdentifyRequest) (api.IdentifyResult, error) {
		result, err := f.Identify(ctx, r)
		if !*norms {
			result.EpsilonNorm = nil
			result.EpsilonANorm = nil
		}
		return result, err
	}
	return change(s, ofFleet("identify", do))(c)
}

func (s *Server) validate(c *call) (reply, error) {
	return read(s, c, func(one *session.Session) (api.Validation, error) {
		r, source, err := c.validation()
		if err != nil {
			return api.Validation{}, err
		}
		return one.Validate(c.ctx, r, source)
	})
}

// validation reads the request from the body, and its options from the query too.
func (c *call) validation() (r api.ValidateRequest, source logs.Source, err error) {
	source, err = c.source(&r)
	source.Samples = api.Samples{
		States:     r.States,
		Inputs:     r.Inputs,
		NextStates: r.NextStates,
		Episodes:   r.Episodes,
		Regressors: r.Regressors,
		Outputs:    r.Outputs,
	}
	var errAdaptive, errRelift, errSeries, errHorizon error
	r.Adaptive, errAdaptive = c.flag("adaptive", r.Adaptive)
	r.Relift, errRelift = c.flag("relift", r.Relift)
	r.Series, errSeries = c.flag("series", r.Series)
	if c.query.Has("horizon") {
		r.Horizon = new(0)
		*r.Horizon, errHorizon = c.number("horizon", 0, 1, check.MaxSteps)
	}
	return r, source, cmp.Or(err, errAdaptive, errRelift, errSeries, errHorizon)
}
