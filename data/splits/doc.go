// Package splits prevents data leakage between training and test data. A [Survey] reads a dataset once and keeps hashes of
// every sample. [Survey.Cut] then divides the dataset into independent splits, and [Survey.Repeats] finds its overlap with
// another dataset, in any order and number format.
//
// # What counts as an overlap
//
// Exact copies are samples with the same x, or with the same y, such as one channel at several SNRs. Cut keeps them in one
// split, and Repeats counts them.
//
// Near copies differ by rounding, a gain, a phase or, in y, by noise below about −20 dB. Cut keeps them in one split too.
// Repeats reports them if at least three of 256 probed samples have one. A channel with few paths has close neighbours by
// chance, so close samples count as copies only if almost none lie at twice their distance. A change of phase is detected
// only if the data is complex, or if each real part is followed by its imaginary part.
//
// Correlated neighbours occur in a recording of one or more users, and in windows that slide along a signal. Cut gives each
// split contiguous runs of such samples, and leaves out guard gaps between the runs. If the dataset is sorted by SNR or by
// class, each split gets runs of every SNR or class. Cut.Slow marks a recording that changes too slowly for independent
// splits. Repeats does not detect correlated neighbours, and neither does Cut in a recording that was shuffled.
//
// # Discrete labels
//
// Equal bits, symbols or class labels are not an overlap, and neither is a y of zeros, so Cut draws such samples at random.
// They overlap only if far more of them are equal than chance explains.
//
// A signal is discrete if the dataset has at most 64 different values in it. A y that repeats while the x of those samples
// are unrelated is discrete too, in two cases: if it has fewer than five values, or if it is one of at most 256 vectors that
// occur in large or random numbers, as the beams of a codebook do.
package splits
