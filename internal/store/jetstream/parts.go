package jetstream

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	js "github.com/nats-io/nats.go/jetstream"

	"github.com/koopmand/koopmand/internal/store"
)

// NATS caps a message at 1 MiB by default.
const (
	maxInline = 64 << 10
	partSize  = 512 << 10
)

// writeParts stores data, and returns where. Parts count for nothing until the
// log points to them, so they need no fence, and one sent twice does no harm.
func (l *log) writeParts(ctx context.Context, data []byte) (sequences []uint64, err error) {
	for part := range slices.Chunk(data, min(partSize, max(int(l.store.conn.MaxPayload())/2, maxInline))) {
		if !l.store.conn.IsConnected() {
			return nil, unreachable("no connection")
		}
		ack, err := persist(ctx, func(ctx context.Context) (*js.PubAck, error) {
			return l.store.js.Publish(ctx, partPrefix+l.info.ID, part)
		})
		if err != nil {
			return nil, err
		}
		sequences = append(sequences, ack.Sequence)
	}
	return sequences, nil
}

func formatSequences(sequences []uint64) string { return strings.Trim(fmt.Sprint(sequences), "[]") }

func (l *log) readParts(ctx context.Context, sequences string) (data []byte, err error) {
	for field := range strings.FieldsSeq(sequences) {
		sequence, err := strconv.ParseUint(field, 10, 64)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", store.ErrDamaged, err)
		}
		part, err := persist(ctx, func(ctx context.Context) (*js.RawStreamMsg, error) { return l.parts.GetMsg(ctx, sequence) })
		if err != nil {
			return nil, err
		}
		data = append(data, part.Data...)
	}
	return data, nil
}

// purge removes a subject's messages below a sequence.
func purge(ctx context.Context, stream js.Stream, subject string, below uint64) error {
	if below <= 1 { // which NATS would take to mean all of them
		return nil
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), attemptTime)
	defer cancel()
	if err := stream.Purge(ctx, js.WithPurgeSubject(subject), js.WithPurgeSequence(below)); err != nil {
		return unreachable(err)
	}
	return nil
}
