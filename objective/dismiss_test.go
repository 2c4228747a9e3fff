package objective

import (
	"slices"
	"testing"

	"github.com/optrates/optrates/mads"
	"github.com/optrates/optrates/qbd"
	"github.com/optrates/optrates/qbd/retrial"
)

func TestOnlyAClearlyWorseDesignStaysRough(t *testing.T) {
	queue := lossQueue(8, 1, retrial.Unlimited)
	queue.Abandonment, queue.Retrial.Rate, queue.WaitLimit = retrial.Abandonment{Rate: []float64{1}, Join: []float64{0.5}}, []float64{0.3}, new(0.1)
	function := func(target float64) *Function {
		f, err := New(t.Context(), queue, fewestServers(Constraint{Of: Of(retrial.ServiceLevel), Min: &target}), qbd.Settings{})
		if err != nil {
			t.Fatal(err)
		}
		return f
	}
	exact := func(f *Function, servers float64) *mads.Point {
		v, err := f.evaluate(t.Context(), mads.Query{X: []float64{servers}})
		if err != nil {
			t.Fatal(err)
		}
		return &mads.Point{X: []float64{servers}, Value: v}
	}
	level := Measures(exact(function(0.5), 10))[retrial.ServiceLevel]
	for _, c := range []struct {
		target, servers float64
		rough           bool
	}{{level, 9, true}, {level, 13, true}, {level, 11, false}, {level, 10, false}, {level + 1e-4, 10, false}, {level + 0.01, 10, true}} {
		f := function(c.target)
		want := exact(f, c.servers)
		got, err := f.dismissOrEvaluate(t.Context(), mads.Query{X: want.X, Best: exact(f, 12)})
		if err != nil || slices.Equal(got.C, want.C) == c.rough {
			t.Errorf("%+v: got %v and %v, where the exact miss is %v", c, got.C, err, want.C)
		}
	}
}
