package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/koopmand/koopmand/internal/session"
)

// The tests run this binary as the program.
func TestMain(m *testing.M) {
	if os.Getenv("KOOPMAND_TEST_AS_PROGRAM") != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

func program(t testing.TB, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), os.Args[0], args...)
	cmd.Env = append(os.Environ(), "KOOPMAND_TEST_AS_PROGRAM=1", "KOOPMAND_LISTEN=127.0.0.1:0", "XDG_STATE_HOME="+t.TempDir())
	return cmd
}

func TestCommands(t *testing.T) {
	for args, want := range map[string]string{
		"--help":                                "serve",
		"--version":                             "koopmand ",
		"version":                               "koopmand ",
		"help":                                  "Show this help",
		"help run":                              "--settings",
		"run ../../examples/room.json --seed 2": "your own: 2 robots",
		"serve --help":                          "$KOOPMAND_LISTEN",
		"run":                                   "settled at step",
		"run published-3 --profile published":   "not settled after 30 steps",
	} {
		if out, err := program(t, strings.Fields(args)...).CombinedOutput(); err != nil || !strings.Contains(string(out), want) {
			t.Errorf("%s: %v\n%s", args, err, out)
		}
	}
	for args, want := range map[string]string{
		"run nowhere":            "published-1",
		"run nothing.json":       "nothing.json",
		"run --settings -":       "empty file",
		"run --settings main.go": "main.go: body",
		"run --steps=-3":         "steps",
		"help nothing":           "nothing",
		"--max-sessions 0":       "above 0",
		"--lisen x":              "--listen",
	} {
		if out, err := program(t, strings.Fields(args)...).CombinedOutput(); err == nil || !strings.Contains(string(out), want) {
			t.Errorf("%s: %v\n%s", args, err, out)
		}
	}
}

func TestFitPrintsAReportAndSavesTheSession(t *testing.T) {
	folder := t.TempDir()
	log, y := "time,pump,y\n", 0.0
	for k := range 40 {
		u := float64(k * k % 7)
		log += fmt.Sprintf("%d,%v,%v\n", k, u, y)
		y = 0.75*y + 0.5*u
	}
	file, saved := filepath.Join(folder, "log.csv"), filepath.Join(folder, "model.koopmand")
	if err := os.WriteFile(file, []byte(log), 0o600); err != nil {
		t.Fatal(err)
	}
	out, err := program(t, "fit", file, "--states=y", "--inputs=u", "--columns=u:pump", "--export", saved).CombinedOutput()
	if err != nil || !regexp.MustCompile(`(?s)"u" is the column "pump".*\*  linear.*"y" +0\.75 ±.*"u" +0\.5 ±`).Match(out) {
		t.Fatalf("%v\n%s", err, out)
	}
	for flag, want := range map[string]string{"--export=" + file: "overwrite", "--missing=skip": "--columns=name:header"} {
		out, err := program(t, "fit", file, "--states=y", "--inputs=u", flag).CombinedOutput()
		if kept, _ := os.ReadFile(file); err == nil || !strings.Contains(string(out), want) || string(kept) != log {
			t.Errorf("%s: %v\n%s", flag, err, out)
		}
	}
	exported, _ := os.ReadFile(saved)
	if s, err := session.Import(t.Context(), session.Identity{}, exported, session.Options{}); err != nil || s.Stats().Updates != 39 {
		t.Errorf("the saved session: %v", err)
	}
}

func TestBareCommandServesUntilTerminated(t *testing.T) {
	cmd := program(t)
	stderr, _ := cmd.StderrPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	line, _ := bufio.NewReader(stderr).ReadString('\n')
	address := regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(line)
	if out, err := program(t, "health", "--listen", address).CombinedOutput(); err != nil {
		t.Errorf("health: %v\n%s\n%s", err, out, line)
	}
	if out, err := program(t, "--listen", address).CombinedOutput(); err == nil || !strings.Contains(string(out), "with --listen") {
		t.Errorf("on a busy port: %v\n%s", err, out)
	}
	if err := cmd.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	_, _ = io.Copy(io.Discard, stderr)
	if err := cmd.Wait(); err != nil {
		t.Error(err)
	}
	if program(t, "health", "--listen", address).Run() == nil {
		t.Error("health passes with no server")
	}
}

func TestTheServiceEndsWithItsInput(t *testing.T) {
	out, err := program(t, "--ephemeral", "--exit-with-stdin").CombinedOutput()
	if err != nil || !strings.Contains(string(out), "shutting down") {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestProgressShowsOnlyOnLongWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		showProgress(&out, "quick").end()
		status := showProgress(&out, "first")
		time.Sleep(2 * time.Second)
		status.set("second")
		time.Sleep(5 * time.Second)
		status.end()
		if want := "1s: first\n6s: second\n"; out.String() != want {
			t.Errorf("got %q, want %q", out.String(), want)
		}
	})
}
