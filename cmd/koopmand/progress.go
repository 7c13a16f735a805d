package main

import (
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mattn/go-isatty"
)

// progress tells what long work is doing. A terminal has one line that changes, and a file gets a new one now and then.
type progress struct {
	doing atomic.Pointer[string]
	end   func() // leaves a terminal clean; it may be called again
}

// showProgress stays silent for the first second, which is all that most work takes.
func showProgress(out io.Writer, doing string) *progress {
	p := &progress{}
	p.set(doing)
	ended := make(chan struct{})
	var printer sync.WaitGroup
	printer.Go(func() { p.print(out, ended) })
	p.end = sync.OnceFunc(func() {
		close(ended)
		printer.Wait()
	})
	return p
}

func (p *progress) set(doing string) { p.doing.Store(&doing) }

func (p *progress) print(out io.Writer, ended <-chan struct{}) {
	format, pause := "%v: %s\n", 5*time.Second
	if file, ok := out.(*os.File); ok && isatty.IsTerminal(file.Fd()) {
		const erase = "\r\x1b[K"
		format, pause = erase+"%v: %s", time.Second/4
		defer fmt.Fprint(out, erase)
	}
	start := time.Now()
	for wait := time.Second; ; wait = pause {
		select {
		case <-ended:
			return
		case <-time.After(wait):
			fmt.Fprintf(out, format, time.Since(start).Round(time.Second), *p.doing.Load())
		}
	}
}
