// Command koopmand serves Koopman-model identification and control of robot fleets.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/alecthomas/kong"
)

// version is set by the linker in releases.
var version string

func currentVersion() string {
	if info, ok := debug.ReadBuildInfo(); version == "" && ok {
		return info.Main.Version
	}
	return version
}

type commands struct {
	VersionFlag kong.VersionFlag `name:"version" help:"Print the version." env:"-"`

	Serve   serveCommand   `cmd:"" default:"withargs" help:"Run the service. This is what bare koopmand does."`
	Run     runCommand     `cmd:"" help:"Identify a model and drive a scenario, without a server."`
	Fit     fitCommand     `cmd:"" help:"Choose and learn a model for your logs, without a server."`
	Bench   benchCommand   `cmd:"" help:"Print the manual's tables of results."`
	Health  healthCommand  `cmd:"" help:"Exit with 0 if the service on this machine is ready."`
	Version versionCommand `cmd:"" help:"Print the version."`
	Help    helpCommand    `cmd:"" help:"Show this help, or that of a command."`
}

type versionCommand struct{}

func (versionCommand) Run(out io.Writer) error {
	_, err := fmt.Fprintln(out, "koopmand", currentVersion())
	return err
}

type helpCommand struct {
	Command []string `arg:"" optional:"" help:"The command to explain."`
}

func (c *helpCommand) Run(parsed *kong.Context) error {
	_, err := parsed.Parse(append(c.Command, "--help"))
	return err
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	command := kong.Parse(&commands{},
		kong.Name("koopmand"), kong.Description("Koopman-model identification and control of robot fleets, over HTTP."),
		kong.DefaultEnvars("KOOPMAND"), kong.Vars{"version": "koopmand " + currentVersion()},
		kong.BindTo(ctx, (*context.Context)(nil)), kong.BindTo(os.Stdout, (*io.Writer)(nil)),
	)
	err := command.Run()
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	command.FatalIfErrorf(err)
}
