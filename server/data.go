package server

import (
	"cmp"
	"mime"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/session"
	"github.com/koopmand/koopmand/internal/wire"
)

// table returns how to read the body, if it is CSV.
func (c *call) table() (dialect wire.Dialect, isCSV bool) {
	mediaType, parameters, _ := mime.ParseMediaType(c.Header.Get("Content-Type"))
	return wire.Dialect{Charset: parameters["charset"], Decimal: c.query.Get("decimal"), Columns: c.query["columns"]}, wire.IsCSV(mediaType, c.body)
}

func (s *Server) samples(c *call) (reply, error) {
	dialect, isCSV := c.table()
	if !isCSV {
		return change(s, (*session.Session).Learn)(c)
	}
	return apply(s, c, func(one *session.Session) (api.SamplesResult, error) {
		samples, err := wire.CSV(c.body, one.Layout(), dialect)
		if err != nil {
			return api.SamplesResult{}, err
		}
		return one.Learn(c.ctx, samples)
	})
}

func (s *Server) validate(c *call) (reply, error) {
	var r api.ValidateRequest
	var errBody, errAdaptive, errRelift, errSeries error
	dialect, isCSV := c.table()
	if !isCSV {
		errBody = wire.JSON(c.body, &r)
	}
	r.Adaptive, errAdaptive = c.flag("adaptive", r.Adaptive)
	r.Relift, errRelift = c.flag("relift", r.Relift)
	r.Series, errSeries = c.flag("series", r.Series)
	if err := cmp.Or(errBody, errAdaptive, errRelift, errSeries); err != nil {
		return reply{}, err
	}
	return read(s, c, func(one *session.Session) (api.Validation, error) {
		if isCSV {
			d, err := wire.CSV(c.body, one.Layout(), dialect)
			if err != nil {
				return api.Validation{}, err
			}
			r.States, r.Inputs, r.NextStates, r.Episodes, r.Regressors, r.Outputs = d.States, d.Inputs, d.NextStates, d.Episodes, d.Regressors, d.Outputs
		}
		return one.Validate(c.ctx, r)
	})
}
