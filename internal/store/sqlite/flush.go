package sqlite

import (
	"context"
	"os"
	"time"
)

const flushEvery = 100 * time.Millisecond

// flush syncs the write-ahead log in the background until ctx ends. SQLite
// itself would do so only at a checkpoint. This bounds in time what a power cut
// can lose, and leaves the checkpoint, during which all writes wait, less to do.
//
// SQLite holds its locks on the database file, so opening and closing this one is safe.
func flush(ctx context.Context, path string) {
	var synced time.Time
	for tick := time.Tick(flushEvery); ; {
		select {
		case <-ctx.Done():
			return
		case now := <-tick:
			// File times are coarse, so a file counts as changed for a while after.
			if stat, err := os.Stat(path); err != nil || stat.ModTime().Before(synced.Add(-2*time.Second)) {
				continue
			}
			// A disk that fails here fails the next checkpoint too, which reports it.
			if file, err := os.OpenFile(path, os.O_WRONLY, 0); err == nil {
				_, _ = file.Sync(), file.Close()
			}
			synced = now
		}
	}
}
