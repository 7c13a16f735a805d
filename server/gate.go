package server

import (
	"sync/atomic"
	"time"

	"github.com/koopmand/koopmand/internal/fault"
)

const (
	maxQueueWait = 30 * time.Second
	// maxHeld bounds the bodies that are being received, worked on or sent, all together.
	maxHeld = 1 << 30
)

// gate admits heavy work a few calls at a time, so that quick calls stay quick and memory stays bounded.
type gate struct {
	places   chan struct{}
	maxQueue int64
	waiting  atomic.Int64
	held     atomic.Int64
}

func newGate(places, maxQueue int) *gate {
	return &gate{places: make(chan struct{}, places), maxQueue: int64(maxQueue)}
}

// heavy marks a handler's work as needing a place at the gate.
func heavy(h handler) handler {
	return func(c *call) (reply, error) {
		c.heavy = true
		return h(c)
	}
}

// hold counts bytes of bodies in memory.
func (g *gate) hold(bytes int) { g.held.Add(int64(bytes)) }

// checkHeld refuses more work while other calls hold too much, besides the caller's own bytes.
func (g *gate) checkHeld(own int) error {
	if g.held.Load()-int64(own) > maxHeld-int64(min(own, maxHeld)) {
		return fault.New(fault.Full, "the server is busy with other large requests and answers; try again shortly")
	}
	return nil
}

// admit calls work, once there is a place if the call is heavy.
func (g *gate) admit(c *call, work func() error) error {
	if !c.heavy {
		return work()
	}
	if err := g.checkHeld(len(c.body)); err != nil {
		return err
	}
	select {
	case g.places <- struct{}{}:
	default:
		if err := g.queue(c); err != nil {
			return err
		}
	}
	defer func() { <-g.places }()
	return work()
}

func (g *gate) queue(c *call) error {
	defer g.waiting.Add(-1)
	if g.waiting.Add(1) > g.maxQueue {
		return fault.New(fault.Full, "the server is busy, and its queue of %d heavy calls is full; try again shortly, or raise --max-queue", g.maxQueue)
	}
	select {
	case g.places <- struct{}{}:
		return nil
	case <-time.After(maxQueueWait):
		return fault.New(fault.Unavailable, "the server was busy with heavy calls for %v; try again, or raise --max-heavy", maxQueueWait)
	case <-c.ctx.Done():
		return c.ctx.Err()
	}
}
