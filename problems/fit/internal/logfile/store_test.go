package logfile

import (
	"math"
	"math/rand/v2"
	"testing"
	"unsafe"
)

func TestDecimalsGiveBackWhatWasWritten(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 10000 {
		x := float64(random.IntN(1e8)) / math.Pow10(random.IntN(10))
		if got := pack(x).value(); got != x {
			t.Fatalf("%v came back as %v", x, got)
		}
	}
	if got := pack(mostDecimal).value(); got != mostDecimal {
		t.Errorf("the largest came back as %v", got)
	}
	if size := unsafe.Sizeof(record{}); size != 32 {
		t.Errorf("a record takes %d bytes", size)
	}
}
