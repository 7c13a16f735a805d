package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/trial"
	"github.com/koopmand/koopmand/internal/wire"
)

type runCommand struct {
	Scenario    *string        `arg:"" optional:"" help:"doorway, crossing, warehouse, published-1 to published-7, ring-N, random-N, or a settings file that ends in .json. The default is ring-5."`
	Settings    string         `placeholder:"FILE" help:"A settings file of any name, or - for standard input. It holds the JSON of POST /v1/sessions, and the other flags override it."`
	Profile     *api.Profile   `placeholder:"NAME" help:"standard or published."`
	Model       *api.ModelKind `placeholder:"KIND" help:"linear, bilinear, input_bilinear or cubic."`
	Scope       *api.Scope     `placeholder:"NAME" help:"shared, decentralized or centralized."`
	Controller  api.Controller `default:"lp" help:"lp or nonlinear."`
	RobotRadius *float64       `placeholder:"METRES" help:"The default is 2."`
	Seed        *int64         `placeholder:"N" help:"Seeds all that is random. The default is 1."`
	Steps       int            `placeholder:"N" help:"Steps to run. The default is until the fleet settles, or 30 in the published profile."`
}

func (c *runCommand) Run(ctx context.Context, out io.Writer) error {
	settings, err := c.settings(ctx)
	if err != nil {
		return err
	}
	status := showProgress(os.Stderr, "placing the robots")
	outcome, err := trial.RunAloud(ctx, settings, c.Controller, c.Steps, status.set)
	status.end()
	if err != nil {
		return err
	}
	_, err = io.WriteString(out, outcome.String())
	return err
}

// settings returns those of the file, if there is one, under those of the flags.
func (c *runCommand) settings(ctx context.Context) (s api.Settings, err error) {
	path, scenario := c.Settings, c.Scenario
	if scenario != nil && strings.HasSuffix(strings.ToLower(*scenario), ".json") {
		if path != "" {
			return s, errors.New("expected one settings file, got two")
		}
		path = *scenario
		scenario = nil
	}
	if path != "" {
		if s, err = readSettings(ctx, path); err != nil {
			return s, err
		}
	}
	if scenario != nil {
		s.Scenario = scenario
		s.Robots = nil
	}
	s.Profile = cmp.Or(c.Profile, s.Profile)
	s.Seed = cmp.Or(c.Seed, s.Seed)
	s.RobotRadius = cmp.Or(c.RobotRadius, s.RobotRadius)
	s.Model = cmp.Or(s.Model, &api.ModelSettings{})
	s.Model.Kind = cmp.Or(c.Model, s.Model.Kind)
	s.Model.Scope = cmp.Or(c.Scope, s.Model.Scope)
	return s, nil
}

func readSettings(ctx context.Context, path string) (s api.Settings, err error) {
	var text []byte
	if path == "-" {
		text, err = io.ReadAll(os.Stdin)
	} else {
		text, err = os.ReadFile(path)
	}
	if err != nil {
		return s, err
	}
	// As a request's body, an empty file would stand for the default fleet.
	if !bytes.Contains(text, []byte("{")) {
		return s, fmt.Errorf("%s: expected settings as a JSON object, got an empty file or something else", path)
	}
	if err := wire.JSON(ctx, text, &s); err != nil {
		return s, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}
