// Package checkpoint lets long, repeatable work resume after it was stopped or killed.
//
// A [Journal] travels in a context. Each loop that can take long begins a [Work], which says what its state is, and
// calls [Work.Tick] wherever that state is consistent. Works nest as the calls do, and are identified by their position
// among the calls. So a second process that makes the same calls finds each loop where it was, and a loop that had
// ended has nothing left to do. Without a Journal, all of this does nothing.
//
// A loop that returns the error of its context leaves its Work open and its state consistent, for the owner of the
// Journal to save. The Works of one Journal begin, tick and end on one goroutine.
//
// # File format
//
// A checkpoint is the bytes PHYFCKPT, a 32-bit version, the entries, and a CRC-32C of all those. An entry is a key and
// a state, each after its 64-bit length. Numbers are little-endian. A key is the path of a loop among the calls, such
// as
//
//	/stage FINGERPRINT/training#1/epoch 3/score#1
//
// The state of a training has its position, the records of its epochs, the weights, the optimiser's moments, the
// pruning patterns and the best weights. Then come the state of the compression pass, such as ADMM's, and any learned
// ranges.
package checkpoint
