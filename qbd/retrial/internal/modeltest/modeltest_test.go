package modeltest

import (
	"reflect"
	"testing"

	"github.com/optrates/optrates/qbd/retrial"
)

func TestSmallModelsAreValidAndUseEveryParameter(t *testing.T) {
	used := map[retrial.Param]bool{}
	for seed := range uint64(40) {
		m := Small(seed)
		if err := m.Validate(); err != nil || !reflect.DeepEqual(m, Small(seed)) {
			t.Errorf("seed %d is invalid, or does not repeat: %v", seed, err)
		}
		for _, p := range retrial.Params() {
			used[p] = used[p] || m.Given(p) != nil
		}
	}
	for p, ok := range used {
		if !ok {
			t.Errorf("no model has %v", p)
		}
	}
}
