// Package staged is the channel estimator of a 5G modem, after Damjancevic et al., "Channel Estimation for Advanced 5G/6G
// Use Cases on a Vector Digital Signal Processor". A [Method] chooses among its five stages:
//
//  1. Measure takes the least-squares (LS) estimate at the pilots, which is the x of package dmrs.
//  2. The optional filter is a low-pass over 25 pilots of a symbol, and then over the pilots of a subcarrier. It passes
//     the channel's delays and Doppler shifts.
//  3. The optional symmetry stage gives each pilot symbol the pilot subcarriers of the others. It interpolates linearly
//     between two pilots, or else takes the nearest. Aligned pilots stay as they are.
//  4. The column stage interpolates along frequency, in each pilot symbol.
//  5. The row stage interpolates along time, on each subcarrier.
//
// The stages are told the channel's longest delay and its largest Doppler shift, but neither its correlations nor the SNR.
//
// # Interpolation
//
// Each column method needs a minimum number of pilots in a symbol.
//
//	Name           Pilots  Method
//	linear         2       straight lines
//	pchip          3       cubics that do not overshoot, in the real and the imaginary part
//	fourier        4       a transform over the band, cut to the channel's delays and 16 bins on each side
//	pursuit        4       orthogonal matching pursuit of up to 64 paths, until one explains no more than noise would
//	plain-pursuit  4       matching pursuit, which never refits the earlier paths
//
// The rows are linear, and hold a single pilot symbol, or pchip, which needs two and is linear between only two. Lines and
// cubics are extrapolated linearly past the outer pilots.
//
// The filter, fourier and pursuit each have one free constant, which was chosen on the validation split:
//
//	go test ./models/staged -run Tuning -v
package staged
