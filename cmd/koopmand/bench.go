package main

import (
	"context"
	"io"

	"github.com/koopmand/koopmand/internal/trial"
)

type benchCommand struct {
	Table string `arg:"" optional:"" default:"control" enum:"control,jams,traffic,floors,crowds,profiles,models,drives,logs" help:"control (the default), jams, traffic, floors, crowds, profiles, models, drives or logs."`
	Data  string `default:"../shared/data" placeholder:"FOLDER" help:"The public data sets, for the tables of floors and logs."`
}

func (c *benchCommand) Run(ctx context.Context, out io.Writer) error {
	tables := map[string]func(context.Context, io.Writer) error{
		"control":  trial.Control,
		"jams":     trial.Jams,
		"traffic":  trial.Traffic,
		"floors":   func(ctx context.Context, out io.Writer) error { return trial.Floors(ctx, out, c.Data) },
		"crowds":   trial.Crowds,
		"profiles": trial.Profiles,
		"models":   trial.Models,
		"drives":   trial.Drives,
		"logs":     func(ctx context.Context, out io.Writer) error { return trial.Logs(ctx, out, c.Data) },
	}
	return tables[c.Table](ctx, out)
}
