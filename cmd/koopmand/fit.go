package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"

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

// inQuery matches an option as the reader of logs spells it for HTTP.
var inQuery = regexp.MustCompile(`(?:\?|(fit with ))(columns|time|missing|decimal|feedthrough)=`)

func asFlags(text string) string { return inQuery.ReplaceAllString(text, "${1}--${2}=") }

func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}

func (c *fitCommand) Run(ctx context.Context, out io.Writer) error {
	source := logs.Source{Dialect: logs.Dialect{Columns: c.Columns, Decimal: c.Decimal, Time: c.Time, Missing: c.Missing}}
	for _, path := range c.Files {
		if sameFile(path, c.Export) {
			return fmt.Errorf("--export: expected another file, got the log %s, which it would overwrite", path)
		}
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
		return errors.New(asFlags(err.Error()))
	}
	status.set("learning the whole log")
	taught, report, err := choice.Teach(ctx, session.Identity{}, session.Options{})
	status.end()
	for i, warning := range report.Warnings {
		report.Warnings[i] = asFlags(warning)
	}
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
