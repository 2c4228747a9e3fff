package retrial

var Difference = difference
