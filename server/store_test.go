package server

import (
	"database/sql"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/koopmand/koopmand/api"
	"github.com/koopmand/koopmand/internal/store/sqlite"
)

// life is a session's settings, the calls it has had, and one more call.
type life struct {
	settings string
	calls    [][2]string
	next     [2]string
}

func lives() map[string]life {
	plant := func(x, u []float64) []float64 { return []float64{0.5*x[0] + u[0]*x[1], 0.3*x[1] - u[0]} }
	system := func(estimator string) life {
		return life{
			`{"kind": "system", "states": ["p", "q"], "inputs": ["u"], "estimator": ` + estimator + `, ` +
				`"model": {"delays": 1, "angles": ["q"], "features": {"count": 2}}}`,
			[][2]string{{"/samples", simulate(plant, 2, 1, 2, 5, 1)}, {"/samples", simulate(plant, 2, 1, 2, 30, 2)}},
			[2]string{"/samples", simulate(plant, 2, 1, 1, 9, 3)},
		}
	}
	return map[string]life{
		"fleet": {
			`{"name": "é", "scenario": "random-2", "history_bytes": 3000, ` +
				`"model": {"kind": "input_bilinear", "scope": "decentralized"}, "estimator": {"reset_every": 70}}`,
			[][2]string{
				{"/identify", `{"steps": 100}`},
				{"/run", `{"steps": 30}`},
				{"/reset", `{"scenario": "random-2"}`},
				{"/run", `{"steps": 9}`},
				{"/step", `{"learn": false}`},
			},
			[2]string{"/identify", `{"steps": 50, "signal": "random"}`},
		},
		"published": {
			`{"profile": "published", "model": {"kind": "linear"}}`,
			[][2]string{{"/identify", `{"steps": 20}`}},
			[2]string{"/identify", `{"steps": 20}`},
		},
		"rls":      system(`{"p0": 10, "forgetting": 0.8, "reset_below": 0.05, "theta_bounds": [-0.9, 0.9]}`),
		"batch":    system(`{"kind": "batch"}`),
		"gradient": system(`{"kind": "gradient"}`),
		"regression": {
			`{"kind": "regression", "regressors": ["a", "b"], "outputs": ["y"]}`,
			[][2]string{{"/samples", "a,b,y\n1,2,3\n"}}, [2]string{"/samples", "a,b,y\n2,1,5\n3,3,1\n"},
		},
	}
}

// live creates a session and makes its calls, each with an idempotency key.
func (c *client) live(name string, l life) string {
	path := c.with(keyHeader, name).create(l.settings)
	for i, call := range l.calls {
		c.with(keyHeader, fmt.Sprint(i)).expect("POST", path+call[0], call[1])
	}
	return path
}

func (c *client) imported(file string) string {
	c.t.Helper()
	return "/v1/sessions/" + post[api.Session](c, "/v1/sessions/import", file).ID
}

func TestSessionsContinueAfterARestartAndAfterImport(t *testing.T) {
	config, reference := Config{DataDir: t.TempDir()}, start(t, Config{})
	before := start(t, config)
	for name, l := range lives() {
		before.live(name, l)
	}
	list := before.expect("GET", "/v1/sessions", "")
	before.stop()
	c := start(t, config)
	if c.expect("GET", "/v1/sessions", "") != list {
		t.Error("the list changed")
	}
	for name, l := range lives() {
		path := reference.live(name, l)
		c.live(name, l) // retries of everything, which must change nothing
		file := c.expect("GET", path+"/export", "")
		twin, other := c.imported(file), reference.imported(reference.expect("GET", path+"/export", ""))
		if twin == path || c.fingerprint(path) != reference.fingerprint(path) {
			t.Errorf("%s differs after the restart", name)
		}
		want := reference.expect("POST", path+l.next[0], l.next[1]) + reference.fingerprint(path)
		for what, got := range map[string]string{
			"the restart":                       c.expect("POST", path+l.next[0], l.next[1]) + c.fingerprint(path),
			"an import":                         c.expect("POST", twin+l.next[0], l.next[1]) + c.fingerprint(twin),
			"an import into an ephemeral store": reference.expect("POST", other+l.next[0], l.next[1]) + reference.fingerprint(other),
		} {
			if got != want {
				t.Errorf("%s goes on differently after %s", name, what)
			}
		}
	}
}

var writeFormat = flag.String("write-format", "", "write the fixtures of a new format into this folder")

// The files in testdata/format-1 were written by the first release, and never change.
func TestFormat1Opens(t *testing.T) {
	if *writeFormat != "" {
		c := start(t, Config{DataDir: *writeFormat})
		for name, l := range lives() {
			file := c.expect("GET", c.live(name, l)+"/export", "")
			must(0, os.WriteFile(filepath.Join(*writeFormat, name+".koopmand"), []byte(file), 0o644))
		}
		c.stop()
	}
	folder := t.TempDir()
	must(0, os.CopyFS(folder, os.DirFS("testdata/format-1")))
	c := start(t, Config{DataDir: folder})
	// What each session held, and then answered to its next call, when the files were written.
	wanted := decode[map[string][]float64](string(must(os.ReadFile(filepath.Join(folder, "expected.json")))))
	figures := map[string][]float64{}
	for name, l := range lives() {
		stored := c.with(keyHeader, name).create(l.settings)
		for _, path := range []string{stored, c.imported(string(must(os.ReadFile(filepath.Join(folder, name+".koopmand")))))} {
			d, errors := get[api.Session](c, path), get[api.Errors](c, path+"/errors")
			got := append([]float64{float64(d.Step), float64(d.Updates), floats.Sum(errors.EpsilonNorm)}, d.State...)
			got = append(got, get[api.Theta](c, path+"/theta").Theta[1]...)
			got = append(got, floats.Sum(post[api.IdentifyResult](c, path+l.next[0], l.next[1]).EpsilonNorm))
			figures[name] = got
			alike := len(got)
			if name == "fleet" { // its further errors depend on the wanted velocity, so it has to arrive instead
				alike--
				if s := post[api.RunResult](c, path+"/run", `{"until_settled": true}`).Summary; !s.Settled {
					t.Errorf("the stored fleet does not arrive: %+v", s)
				}
			}
			if !floats.EqualApprox(got[:alike], wanted[name][:alike], 1e-6) {
				t.Errorf("%s: got %v, want %v", name, got, wanted[name])
			}
		}
	}
	if *writeFormat != "" {
		must(0, os.WriteFile(filepath.Join(*writeFormat, "expected.json"), []byte(toJSON(figures)+"\n"), 0o644))
	}
}

func inDatabase[T any](t *testing.T, folder, query string) (value T) {
	db := must(sql.Open("sqlite", filepath.Join(folder, sqlite.FileName)))
	defer db.Close()
	return must(value, db.QueryRowContext(t.Context(), query).Scan(&value))
}

func TestAStepDoesNotWriteTheFactor(t *testing.T) {
	config := Config{DataDir: t.TempDir()}
	c := start(t, config)
	c.expect("POST", c.create(`{"profile": "published"}`)+"/step", "")
	c.stop()
	if size := inDatabase[int](t, config.DataDir, "SELECT length(data) FROM journal"); size > 2000 {
		t.Errorf("the step wrote %d bytes", size)
	}
}

func TestSnapshotsBoundTheJournal(t *testing.T) {
	config := Config{DataDir: t.TempDir()}
	c := start(t, config)
	path := c.identified(`{"history_bytes": 10000}`)
	for range 60 {
		c.expect("POST", path+"/run", `{"steps": 100, "trajectory": false}`)
	}
	want := c.fingerprint(path)
	c.stop()
	if size := inDatabase[int](t, config.DataDir, "SELECT coalesce(sum(length(data)), 0) FROM journal"); size > 4<<20 {
		t.Errorf("the journal holds %d bytes", size)
	}
	if start(t, config).fingerprint(path) != want {
		t.Error("the session differs")
	}
}

func TestDamagedSessionsAreSetAside(t *testing.T) {
	config := Config{DataDir: t.TempDir()}
	c := start(t, config)
	var paths []string
	for range 3 {
		path := c.create("")
		c.expect("POST", path+"/step", "")
		c.expect("POST", path+"/step", "")
		paths = append(paths, path)
	}
	want := c.fingerprint(paths[2])
	c.stop()
	inDatabase[int](t, config.DataDir, "UPDATE snapshots SET data = substr(data, 2) WHERE key >> 32 = 1 RETURNING key")
	inDatabase[int](t, config.DataDir, "DELETE FROM journal WHERE key = 2 << 32 RETURNING key")

	c = start(t, config)
	c.refuse("GET", paths[0], "", 409, "damaged", "snapshot")
	c.refuse("POST", paths[1]+"/step", "", 409, "damaged", "journal")
	list := get[api.SessionList](c, "/v1/sessions").Sessions
	counted := strings.Contains(c.expect("GET", "/metrics", ""), "koopmand_sessions_damaged 2")
	if c.fingerprint(paths[2]) != want || list[0].Damaged == nil || list[2].Damaged != nil || !counted {
		t.Errorf("%+v", list)
	}
	c.expect("DELETE", paths[0], "")
	c.refuse("GET", paths[0], "", 404)
}

func TestIdleSessionsLeaveMemoryAndComeBack(t *testing.T) {
	c, reference := start(t, Config{DataDir: t.TempDir(), MemoryBytes: 400 << 10}), start(t, Config{})
	var wg sync.WaitGroup
	pairs := make([][2]string, 12)
	for i := range pairs {
		settings := fmt.Sprintf(`{"seed": %d}`, i)
		pairs[i] = [2]string{c.create(settings), reference.create(settings)}
		wg.Go(func() {
			for range 4 {
				c.do("POST", pairs[i][0]+"/identify", `{"steps": 4}`)
				reference.do("POST", pairs[i][1]+"/identify", `{"steps": 4}`)
			}
		})
	}
	wg.Wait()
	for _, pair := range pairs {
		if c.fingerprint(pair[0]) != reference.fingerprint(pair[1]) {
			t.Error("a session differs")
		}
	}
	if residents, bytes, _ := c.server.sessions.Census(); len(residents) > 4 || bytes > 400<<10 {
		t.Errorf("%d sessions and %d bytes are in memory", len(residents), bytes)
	}
	c.refuse("POST", "/v1/sessions", `{"profile": "published"}`, 422, "--memory-mib")

	small := start(t, Config{MemoryBytes: 150 << 10})
	small.create("")
	small.refuse("POST", "/v1/sessions", "", 429, "--memory-mib")
}

func TestAFullStoreRefusesAndUndoes(t *testing.T) {
	c := start(t, Config{DataDir: t.TempDir(), MaxStoreBytes: 200 << 10})
	path := c.create("")
	before := c.fingerprint(path)
	c.refuse("POST", path+"/identify", "", 429, "--max-store-mib")
	if c.fingerprint(path) != before {
		t.Error("the session changed")
	}
	c.expect("POST", path+"/step", "")
}

func TestOnlyUnusedSessionsExpire(t *testing.T) {
	c := start(t, Config{DataDir: t.TempDir(), ExpireAfter: 2 * time.Second})
	const settings = `{"kind": "regression", "regressors": ["a"], "outputs": ["y"]}`
	read, unused := c.create(settings), c.create(settings)
	eventually(t, "a session expired", func() bool {
		c.expect("GET", read, "")
		return get[api.SessionList](c, "/v1/sessions").Total < 2
	})
	c.expect("GET", read, "")
	c.refuse("GET", unused, "", 404)
}

func TestRetriesAreAppliedOnce(t *testing.T) {
	c := start(t, Config{})
	path, keyed := c.create(""), c.with(keyHeader, "k")
	keyed.refuse("POST", path+"/step", `{"input": [1]}`, 422, "input") // which does not use the key up
	answers := make([]answer, 8)
	var wg sync.WaitGroup
	for i := range answers {
		wg.Go(func() { answers[i] = keyed.do("POST", path+"/step", "") })
	}
	wg.Wait()
	replays := 0
	for _, a := range answers {
		if replays += len(a.header.Values(replayHeader)); a.status != 200 || a.body != answers[0].body {
			t.Errorf("%+v", a)
		}
	}
	if step := get[api.Session](c, path).Step; step != 1 || replays != 7 {
		t.Errorf("step %d after %d replays", step, replays)
	}
	keyed.refuse("POST", path+"/step", `{"learn": false}`, 422, keyHeader)
	for i := range 256 {
		c.with(keyHeader, fmt.Sprint(i)).expect("POST", path+"/reset", "")
	}
	keyed.refuse("POST", path+"/step", "", 409, "applied already")

	made := keyed.create("")
	keyed.refuse("POST", "/v1/sessions", `{"seed": 2}`, 422, keyHeader)
	keyed.expect("DELETE", made, "")
	keyed.expect("DELETE", made, "")
}
