// Package compress makes networks smaller. It distils, fuses, prunes and quantises. Each pass takes any
// description and returns a new one, leaving its argument as it was.
//
// Reparameterize, Fuse, Prune, Fix and Dequantize need no data. PTQ, Mix and SearchWordLengths measure
// the network on samples. Distill, BCR, QAT and MSQ train it, and take a train.Job.
package compress
