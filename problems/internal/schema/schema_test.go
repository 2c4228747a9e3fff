package schema

import (
	"testing"

	"github.com/optrates/optrates/qbd/retrial"
)

// The forms are held to the reader by the tests of package file.

func TestEveryRateKeyHasAMeanTime(t *testing.T) {
	for _, p := range retrial.Params() {
		key := MeanTimeKey(p)
		if (key != "") != (p.Range() == retrial.Rate && p != retrial.RetrialExpiry) {
			t.Errorf("%v has the mean time %q", p, key)
		}
		if found, meanTime, ok := ParamOf(key); key != "" && (found != p || !meanTime || !ok) {
			t.Errorf("%s gives %v, %v, %v", key, found, meanTime, ok)
		}
	}
}
