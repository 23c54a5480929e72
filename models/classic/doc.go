// Package classic holds the channel estimators, the demapper and the decoders that need no neural network. They are the
// baselines that a network has to beat.
//
//	Scenario   Models
//	nr         LS, LMMSE
//	nr-uplink  UplinkLS, UplinkLMMSE, Smoother
//	lte        Bilinear, Wiener
//	wifi-p     PreambleLS, Wiener
//	nr-dmrs    Wiener, and those of package staged
//	wifi-a     FieldLS, FieldLMMSE, MaxLog
//	bcc        Viterbi, LimitedViterbi, BCJR
//	any        Linear, Perfect
//
// LS stands for least squares, and LMMSE for linear minimum mean squared error. Each model has Run(y, x), which fills the
// estimate y from the observation x, and is safe for concurrent use. Only a [Linear] and a [LimitedViterbi] allocate on
// every call. A [Wiener] and an [UplinkLMMSE] allocate for each new SNR.
//
// # LMMSE on nr
//
// [FitLMMSE] finds the linear estimator with the least NMSE on its training data, jointly over frequency, antennas and ports.
//
//   - It works in the principal components along frequency that hold 99.99% of the channel's energy. Longer delays need
//     more of them, up to 256.
//   - It needs no SNR label. It measures each frame's noise along up to 16 pilot vectors that hold no channel. Where the
//     pilots leave no room for those, it uses the training data's mean noise.
//   - It takes the covariances from y and the protocol, and refuses training data whose x clearly has another protocol.
//     With few frames, it shrinks the covariances towards their average over shifts along the array.
//   - A filter takes up to 512 observed values. A larger basis is cut into bands of delay, each with its own filter. More
//     than 1,024 distinct columns of x, or more than 2²⁴ covariance entries, are refused.
//
// With pilots on every fourth antenna, directions more than 14° from the horizon alias. Most of CDL-A arrives near the
// horizon, where interpolation is right and an estimator fitted to CDL-B picks the wrong alias.
//
// # LMMSE from known statistics
//
// A [Wiener] has the correlations of the profile and the Doppler shift that it was built for, and takes σ² from each
// sample's SNR label. On nr-dmrs its matrix has a row for each tap in each pilot symbol, however wide the band is.
//
// It inverts once for each whole dB, and keeps up to 128 inverses or 128 MiB of them. A label in between takes the nearest
// inverse and one step of correction, which adds under 0.001 dB to the exact filter's NMSE. So data with an SNR for each
// sample needs only a few dozen inversions.
//
// The pilots' correlation matrix has a low rank, so the system comes closer to singular as σ² falls. An inverse that is
// not finite, or a matrix that is singular to working precision, is an error. The test is that the matrix's largest entry
// times a row sum of the inverse's magnitudes reaches 1/ε. Short of that, even a poor inverse is used, so that its loss
// can be measured.
//
// # LMMSE as a circuit
//
// [Wiener.Network] gives the estimators of lte and wifi-p as networks that take the SNR beside x. Both of its forms
// estimate the pilot symbols first, and then the others from those.
//
//   - The stored form keeps the eigenvectors whose eigenvalue is at least 10⁻⁴. The filter for any SNR is then a few
//     gains from one table of the sigmoid.
//   - The inverting form builds the matrix for each frame, and solves by Gauss-Jordan elimination in 31 bits. It adds
//     2⁻¹³ to σ², so it gains little beyond an SNR of 40 dB. Its matrix has at most 128 rows.
//
// # LMMSE on any data
//
// [FitLinear] is a recipe's fitted_lmmse. It is ridge regression on the means and covariances of the training samples, in
// float64, so an offset or a change of scale does not alter its error. Between complex arrays the map is complex. The
// validation samples choose the ridge among nine powers of ten, from 10⁻⁸ to 1 times the mean variance of x.
//
// With n real inputs and m real outputs, the fit takes about 8(2n² + nm) bytes. Its limits are 2,048 inputs and 2²⁴
// weights, which take 202 MiB.
package classic
