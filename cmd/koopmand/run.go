package main

import (
	"context"
	"io"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/trial"
)

type runCommand struct {
	Scenario    *string        `arg:"" optional:"" help:"doorway, crossing, warehouse, published-1 to published-7, ring-N or random-N. The default is ring-5."`
	Profile     *api.Profile   `placeholder:"NAME" help:"standard or published."`
	Model       *api.ModelKind `placeholder:"KIND" help:"linear, bilinear, input_bilinear or cubic."`
	Scope       *api.Scope     `placeholder:"NAME" help:"shared, decentralized or centralized."`
	Controller  api.Controller `default:"lp" help:"lp or nonlinear."`
	RobotRadius *float64       `placeholder:"METRES" help:"The default is 2."`
	Seed        int64          `default:"1" help:"Seeds all that is random."`
	Steps       int            `placeholder:"N" help:"Steps to run. The default is until the fleet settles, or 30 in the published profile."`
}

func (c *runCommand) Run(ctx context.Context, out io.Writer) error {
	outcome, err := trial.Run(ctx, api.Settings{
		Scenario: c.Scenario, Profile: c.Profile, Seed: &c.Seed, RobotRadius: c.RobotRadius,
		Model: &api.ModelSettings{Kind: c.Model, Scope: c.Scope},
	}, c.Controller, c.Steps)
	if err != nil {
		return err
	}
	_, err = io.WriteString(out, outcome.String())
	return err
}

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
