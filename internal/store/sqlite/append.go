package sqlite

import (
	"context"
	"runtime"
	"sync"
)

// appendQueue lets the rows that arrive during one commit share the next.
type appendQueue struct {
	mu      sync.Mutex
	next    *rowGroup
	writing sync.Mutex
}

type rowGroup struct {
	rows [][]any
	err  error
	done chan struct{}
}

// append inserts a row of the journal. The first of a group writes for all of it.
func (s *Store) append(ctx context.Context, row ...any) error {
	q := &s.appends
	q.mu.Lock()
	group, first := q.next, q.next == nil
	if first {
		group = &rowGroup{done: make(chan struct{})}
		q.next = group
	}
	group.rows = append(group.rows, row)
	q.mu.Unlock()
	if !first {
		<-group.done
		return group.err
	}

	runtime.Gosched() // calls that are ready to run get the chance to join
	q.writing.Lock()
	defer q.writing.Unlock()
	defer close(group.done)
	q.mu.Lock()
	q.next = nil
	q.mu.Unlock()
	group.err = s.insert(ctx, group.rows)
	return group.err
}

func (s *Store) insert(ctx context.Context, rows [][]any) error {
	if len(rows) == 1 {
		_, err := s.addEntry.ExecContext(ctx, rows[0]...)
		return err
	}
	tx, err := s.db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	add := tx.StmtContext(ctx, s.addEntry)
	for _, row := range rows {
		if _, err := add.ExecContext(ctx, row...); err != nil {
			return err
		}
	}
	return tx.Commit()
}
