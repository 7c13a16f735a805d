package main

import (
	"context"
	"io"
	"os"
	"path/filepath"

	"github.com/koopmand/koopmand/internal/fit"
	"github.com/koopmand/koopmand/internal/logs"
	"github.com/koopmand/koopmand/internal/session"
)

type fitCommand struct {
	Files       []string `arg:"" name:"file" help:"Logs. Those with the same columns are episodes, and the others are merged on time."`
	States      []string `required:"" placeholder:"NAME" help:"The states, with commas."`
	Inputs      []string `placeholder:"NAME" help:"The inputs."`
	Angles      []string `placeholder:"NAME" help:"The states that are angles."`
	Invariant   []string `placeholder:"NAME" help:"The states whose value does not matter to the motion."`
	Dt          *float64 `placeholder:"SECONDS" help:"Resample timed logs to this step."`
	Feedthrough *bool    `negatable:"" help:"Whether a row's state depends on that row's input. The default is to find out."`
	Columns     []string `sep:"none" placeholder:"NAME:HEADER,…" help:"The headers that differ from the names."`
	Time        string   `placeholder:"HEADER" help:"The clock, or none."`
	Missing     string   `placeholder:"skip" help:"Split at missing values, rather than refuse them."`
	Decimal     string   `placeholder:"MARK" help:"point or comma, where the file leaves it open."`
	Export      string   `placeholder:"FILE" help:"Save the taught session, for POST /v1/sessions/import."`
}

func (c *fitCommand) Run(ctx context.Context, out io.Writer) error {
	source := logs.Source{Dialect: logs.Dialect{Columns: c.Columns, Decimal: c.Decimal, Time: c.Time, Missing: c.Missing}}
	for _, path := range c.Files {
		data, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		source.Files = append(source.Files, logs.File{Name: filepath.Base(path), Data: data})
	}
	status := showProgress(os.Stderr, "choosing a model")
	defer status.end()
	choice, err := fit.Choose(ctx, fit.Request{
		States:      c.States,
		Inputs:      c.Inputs,
		Angles:      c.Angles,
		Invariant:   c.Invariant,
		Dt:          c.Dt,
		Feedthrough: c.Feedthrough,
		Source:      source,
	})
	if err != nil {
		return err
	}
	status.set("learning the whole log")
	taught, report, err := choice.Teach(ctx, session.Identity{}, session.Options{})
	status.end()
	if err == nil {
		err = fit.Print(ctx, out, taught, report)
	}
	if err != nil || c.Export == "" {
		return err
	}
	file, err := taught.Export(ctx)
	if err != nil {
		return err
	}
	return os.WriteFile(c.Export, file, 0o600)
}
