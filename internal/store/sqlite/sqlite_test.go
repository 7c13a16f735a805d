package sqlite

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/koopmand/koopmand/internal/fault"
	"github.com/koopmand/koopmand/internal/store"
	"github.com/koopmand/koopmand/internal/store/storetest"
)

var roomy = store.Limits{Sessions: 10, Bytes: 1 << 30}

func open(t *testing.T, folder string, limits store.Limits, syncEach bool) *Store {
	t.Helper()
	s, err := Open(t.Context(), folder, limits, syncEach)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestConformance(t *testing.T) {
	storetest.Run(t, func(t *testing.T, limits store.Limits) func() store.Store {
		folder := filepath.Join(t.TempDir(), "an odd?name#100%")
		return func() store.Store { return open(t, folder, limits, false) }
	})
}

func TestPragmasAreInForce(t *testing.T) {
	for syncEach, want := range map[bool]string{false: "wal exclusive 1", true: "wal exclusive 2"} {
		s, got := open(t, t.TempDir(), roomy, syncEach), ""
		err := s.db.QueryRowContext(t.Context(), `SELECT journal_mode || ' ' || locking_mode || ' ' || synchronous
			FROM pragma_journal_mode, pragma_locking_mode, pragma_synchronous`).Scan(&got)
		if s.Close(); err != nil || got != want {
			t.Errorf("got %q (%v), want %q", got, err, want)
		}
	}
}

func TestANewerFormatIsLeftAlone(t *testing.T) {
	folder := t.TempDir()
	s := open(t, folder, roomy, false)
	if _, err := s.db.ExecContext(t.Context(), "PRAGMA user_version = 2"); err != nil || s.Close() != nil {
		t.Fatal(err)
	}
	if _, err := Open(t.Context(), folder, roomy, false); err == nil || !strings.Contains(err.Error(), "newer") {
		t.Errorf("got %v", err)
	}
}

func TestAFullDatabaseKeepsWhatItHad(t *testing.T) {
	s := open(t, t.TempDir(), roomy, false)
	defer s.Close()
	log, err := s.Create(t.Context(), store.Info{}, []byte("old"))
	if _, errLimit := s.db.ExecContext(t.Context(), "PRAGMA max_page_count = 200"); err != nil || errLimit != nil {
		t.Fatal(err, errLimit)
	}
	large := make([]byte, 2<<20) // of which the first part fits
	for _, err := range []error{log.Replace(t.Context(), store.Info{}, large), log.Append(t.Context(), store.Info{}, large)} {
		if fault.CodeOf(err) != fault.Unavailable || !strings.Contains(err.Error(), "is full") {
			t.Errorf("got %v", err)
		}
	}
	err = log.Append(t.Context(), store.Info{}, large[:600<<10])
	if snapshot, records, _ := log.Read(t.Context()); err != nil || string(snapshot) != "old" || len(records) != 1 {
		t.Errorf("afterwards: %v, %q, %d records", err, snapshot, len(records))
	}
}
