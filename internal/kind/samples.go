package kind

import (
	"context"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/gate"
	"github.com/koopmand/koopmand/internal/learning"
	"github.com/koopmand/koopmand/internal/logs"
)

func (s *shared) Learn(ctx context.Context, source logs.Source, norms bool) (api.SamplesResult, error) {
	log, err := s.read(ctx, source)
	if err != nil {
		return api.SamplesResult{}, err
	}
	return s.study(ctx, log, norms)
}

// read returns the recordings of a source, if the model can take them.
func (s *shared) read(ctx context.Context, source logs.Source) (logs.Log, error) {
	layout := s.layout
	if s.earlier != nil {
		layout.Earlier = s.earlier()
	}
	log, err := logs.Read(ctx, source, layout)
	if err != nil {
		return log, err
	}
	return log, s.plant.Check(ctx, log.Recordings)
}

func (s *shared) study(ctx context.Context, log logs.Log, wanted bool) (api.SamplesResult, error) {
	count := learning.Count(s.plant, log.Recordings)
	var norms *learning.Norms
	listed := 0
	if wanted {
		norms = new(learning.Norms)
		listed = count
	}
	work := s.plant.LiftCost(count).Plus(s.learner.PredictCost(count)).Plus(s.learner.LearnCost(count, 0))
	answer := gate.Answer(2, listed).Or("add ?norms=false, send the samples in pieces")
	late, err := gate.ClaimAnswer(ctx, work.Plus(normsCost(listed)), answer)
	if err != nil {
		return api.SamplesResult{}, err
	}
	err = s.learner.Study(ctx, s.plant, log.Recordings, norms)
	return api.SamplesResult{
		Accepted:     count,
		Updates:      s.learner.Updates(),
		EpsilonNorm:  or(norms, learning.Norms{}).Prior,
		EpsilonANorm: or(norms, learning.Norms{}).Posterior,
		Columns:      log.Columns,
		Episodes:     new(len(log.Recordings)),
		Skipped:      &log.Skipped,
		Warnings:     log.Warnings,
	}, late(err)
}
