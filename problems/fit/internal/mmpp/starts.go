package mmpp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// starts returns the processes from which to seek a fit with one state more than smaller.
func starts(smaller process, d *data) []process {
	k := smaller.states()
	quantile := func(p float64) float64 { return stat.Quantile(p, stat.Empirical, d.counts, d.repeats) }
	rare := 1 / float64(len(d.Count))
	var all []process
	for i, r := range smaller.rate {
		// The halves part by a count's noise, or by a share of the room between the neighbours.
		low, high := min(quantile(0.05), r), max(quantile(0.95), r)
		if i > 0 {
			low = smaller.rate[i-1]
		}
		if i < k-1 {
			high = smaller.rate[i+1]
		}
		noise := math.Sqrt(r + rare)
		all = append(all, split(smaller, i, noise/2, 0.03), split(smaller, i, max((high-low)/5, noise), 0.5))
	}
	all = append(all, extended(smaller, d.most(), rare), extended(smaller, d.least(), rare))

	byQuantile, byRange := make([]float64, k+1), make([]float64, k+1)
	for i := range byQuantile {
		byQuantile[i] = quantile((float64(i) + 0.5) / float64(k+1))
	}
	floats.Span(byRange, quantile(0.02), quantile(0.98))
	all = append(all, clustered(byQuantile, d), clustered(byRange, d))

	// Bursts much shorter than an interval, which lie toward the bound on switching.
	bursts := extended(smaller, 5*(quantile(0.95)+1), 0.2)
	floats.Scale(10, piece(bursts.generator, k, k+1))
	all = append(all, bursts)

	for _, p := range all {
		for i := range p.rate {
			p.rate[i] = max(p.rate[i], float64(i+1)*rare)
		}
		for e, q := range p.generator {
			p.generator[e] = min(max(q, rare), 0.9*maxSwitching)
		}
		p.balance()
	}
	return all
}

// padded returns p with a last state that has no rates yet.
func padded(p process) process {
	k := p.states()
	larger := newProcess(k + 1)
	copy(larger.rate, p.rate)
	for i, row := range rows(p.generator, k) {
		copy(larger.generator[i*(k+1):], row)
	}
	return larger
}

// split returns p with state i in two halves, whose rates lie about spread to either side, and
// which switch to each other at the given rate.
func split(p process, i int, spread, switching float64) process {
	k, s := p.states(), padded(p)
	q := rows(s.generator, k+1)
	copy(q[k], q[i])
	for _, row := range q {
		row[i] /= 2
		row[k] = row[i]
	}
	q[i][k], q[k][i] = switching, switching
	s.rate[i], s.rate[k] = max(p.rate[i]-spread, p.rate[i]/4), p.rate[i]+spread
	s.balance()
	return s
}

// extended returns p with a further state, which is entered at the given rate and lasts an interval.
func extended(p process, rate, entry float64) process {
	k, s := p.states(), padded(p)
	q := rows(s.generator, k+1)
	s.rate[k] = rate
	for i, share := range p.stationary() {
		q[i][k], q[k][i] = entry, share
	}
	s.balance()
	return s
}

// clustered moves the rates to the centres of the counts nearest to them, and takes the switching
// rates from how those follow one another.
func clustered(rates []float64, d *data) process {
	k := len(rates)
	nearest := func(count float64) int {
		i := 0
		for i < k-1 && 2*math.Sqrt(count) > math.Sqrt(rates[i])+math.Sqrt(rates[i+1]) {
			i++
		}
		return i
	}
	size := make([]float64, k)
	for range 10 {
		sum := make([]float64, k)
		clear(size)
		for c, count := range d.counts {
			i := nearest(count)
			size[i] += d.repeats[c]
			sum[i] += d.repeats[c] * count
		}
		for i, n := range size {
			if n > 0 {
				rates[i] = sum[i] / n
			}
		}
		slices.Sort(rates)
	}
	p := process{rates, make([]float64, k*k)}
	from := nearest(float64(d.Count[0]))
	for _, count := range d.Count[1:] {
		to := nearest(float64(count))
		p.generator[from*k+to] += 1 / (size[from] + 1)
		from = to
	}
	p.balance()
	return p
}
