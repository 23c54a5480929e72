// Package receiver is an IEEE 802.11a receiver whose channel estimator, demapper and decoder can each be classical or a
// network. A [Chain] decodes a [Recording], a [Link] measures its error rates in simulation, and [NewSet] makes the
// networks' training data.
//
// # The chain
//
//  1. Detection tests every 16 samples for the long training field, which must repeat after 64 samples and give a smooth
//     channel. The short training field is not used.
//  2. The carrier frequency offset follows from the angle of that repetition. Two offsets below 312.5 kHz fit it, and the
//     one with the smoother channel is taken.
//  3. The DC offset is a least-squares fit to what does not repeat once the carrier is corrected.
//  4. Symbol timing follows the strongest path. The FFT window lies where the inter-symbol interference is least.
//  5. The channel is estimated from the long training field, at unit RMS and rotated so that its strongest path has zero
//     phase. The noise is half the power of the difference of its two symbols.
//  6. Two Kalman filters on the pilots track the carrier's phase and the sampling clock. The FFT window follows the clock.
//  7. Zero-forcing equalises each subcarrier. The demapper gives each bit's log-likelihood ratio (LLR), log(P₀/P₁),
//     weighted by the subcarrier's SNR.
//  8. The LLRs are de-interleaved, de-punctured and decoded, up to the end of the tail.
//  9. The bits are descrambled, and the frame check sequence (FCS) is checked.
//
// The channel is estimated once for each packet, so it must not change within one. Only a valid FCS confirms a packet's
// length. After a wrong one the search goes on inside the packet, and so finds a stronger one that overlaps it.
//
// A packet that is cut off at the start is decoded if its long training field is whole, and one that is cut off at the end
// is listed as such. Preambles of 802.11n, mixed or greenfield, and of 802.11ac are counted and skipped.
//
// # Networks
//
// A network may be float or integer. The SIGNAL field always gets max-log and soft Viterbi.
//
//   - A demapper network is not told the SNR. The max-log LLR is proportional to the SNR, so the chain scales the network's
//     logits to each subcarrier's: see [Chain.DemapperNoise].
//   - A decoder network gets LLRs that [Condition] has scaled and limited.
//   - [CheckCode] refuses a decoder of another code. A network without a syndrome or a trellis is only tried on a few common
//     codes, so a decoder of an unusual one passes, and then loses every packet.
//
// # Diagnosis
//
// If no packet has a valid FCS, [Recording.Diagnose] decodes two excerpts in other ways: the first 2 MiB, and 2 MiB from
// the strongest part on. It tries combinations of ten formats and byte orders, 29 common sample rates from 16.67 to
// 250 MS/s, swapped I and Q, and the frequency offsets that the spectrum suggests.
//
// If none of those works, it looks for a compressed file or text, for samples that are constant, real, clipped or within
// ±3, and for preambles that are too weak or of a later standard.
//
// # Tested conditions
//
// With PHYFORGE_REFERENCE set, the tests of this package and of data/wifi cover the standard's worked example (802.11-2012,
// Annex L.1), and seven cabled recordings at 6 to 48 Mb/s from OpenOFDM (https://github.com/jhshi/openofdm). No recording
// from the air has been tried. In simulation, packets are decoded under each of these:
//
//   - carrier offsets of ±230 kHz, a DC offset of 30 times the RMS, amplitudes of 10⁻³⁰ and 10³⁰, or phase noise;
//   - a clock error of ±100 ppm, on packets of 4,095 bytes;
//   - I and Q clipped at 1.8 times the RMS or, up to 12 Mb/s, at 0.6 times;
//   - a short training field that is missing, too strong or covered by noise.
//
// White noise, narrowband noise, a tone and silence give no packet.
package receiver
