package main

import (
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// A progress shows how a run is going, on a terminal, once it has lasted a second.
type progress struct {
	mu          sync.Mutex
	done, total int // total is 0 if it is not known
	label       func() string
	stop        func()
}

func startProgress(w io.Writer, label string) *progress {
	p := &progress{label: func() string { return label }, stop: func() {}}
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		var drawing sync.WaitGroup
		quit := make(chan struct{})
		drawing.Go(func() { p.draw(w, quit) })
		p.stop = func() { close(quit); drawing.Wait() }
	}
	return p
}

// update takes a function so that the label is only made when it is drawn.
func (p *progress) update(done, total int, label func() string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.done, p.total, p.label = done, total, label
}

func (p *progress) draw(w io.Writer, quit <-chan struct{}) {
	var bar *progressbar.ProgressBar
	shown, skipped := -1, 0
	for pause := time.Second; ; pause = 200 * time.Millisecond {
		select {
		case <-quit:
			if bar != nil {
				_ = bar.Clear() // a terminal that fails loses only the bar
			}
			return
		case <-time.After(pause):
		}
		p.mu.Lock()
		done, total, label := p.done, p.total, p.label()
		p.mu.Unlock()
		if total != shown {
			// The bar times only what it has seen, so it counts only that.
			bar, shown, skipped = newBar(w, total-done), total, done
		}
		bar.Describe(label)
		_ = bar.Set(done - skipped)
	}
}

func newBar(w io.Writer, left int) *progressbar.ProgressBar {
	if left <= 0 {
		left = -1 // a spinner
	}
	return progressbar.NewOptions(left, progressbar.OptionSetWriter(w), progressbar.OptionSetWidth(25), progressbar.OptionSetPredictTime(true),
		progressbar.OptionSpinnerType(9), progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionClearOnFinish())
}
