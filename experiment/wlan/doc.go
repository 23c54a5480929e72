// Package wlan adds the 802.11a receiver to recipes and studies. Importing it registers the scenario wifi-a, the stage
// kind joint and the recipe section receiver.
//
// # The section receiver
//
// The section puts models into the receiver, and measures each chain on the same whole packets. The recipe's data must be
// simulated wifi-a. The chains classical (LS, max-log and soft Viterbi) and classical-lmmse are always measured too.
//
// The run writes the networks of the last chain to its folder receiver. With a hardware section, each integer network gets
// its own projects and the whole device. A compressed model is compared with its float model as the only network of a
// chain. The standard error of its rise in bit error rate (BER) comes from 20 independent batches of packets, because bit
// errors come in bursts.
//
// # Joint training
//
// A joint stage called NAME makes the models NAME-estimator, NAME-demapper and NAME-decoder. Each keeps the data of the
// stage that it came from. The loss is the cross-entropy of the decoded bits, and the epoch with the lowest BER on
// validation packets is kept. The stage's data must be simulated at the code rate ½. Its packets have up to 256 bytes,
// and 13 by default.
//
// # Whole packets
//
// Without the settings block and capture, eval scores the whole receiver. That estimates the timing, the carrier offset,
// the DC offset and the noise as it does in a recording. It is told that there is a packet, and its rate and length, since
// a lost packet has no BER. Each packet and its noise are the same for every chain.
//
//   - The BER counts the bits of the SERVICE field and the PSDU, before descrambling. The packet error rate (PER) is the
//     fraction of packets with any bit error.
//   - A cut is the relative reduction of a chain's BER from the classical chain's, at an SNR where that loses at least 20
//     packets. A study has the best and the mean cut as best_cut_percent and mean_cut_percent.
//   - The NMSE is pooled. Its reference is the LS estimate that the same training field would give without noise, which
//     is also classic:perfect.
//   - Operations are the real multiplications, additions and comparisons of each block on one packet, with two for a
//     multiply-accumulate. A network counts all its weights on every window, but not its activation functions.
//
// # Training sets
//
// The setting block chooses one of three sets, by default the estimator's.
//
//   - For the estimator, x has the 160 complex samples of the long training field after synchronisation. y has their
//     noiseless LS estimate on 52 subcarriers.
//   - For the demapper, x has 48 received points of the rate's modulation, and y has their bits, as 48 × 1 × bits.
//   - For the decoder, x has two of the classical chain's log-likelihood ratios for each of 22 + 8 · bytes steps. y has
//     the encoder's input bits, with their tail.
//
// With snr_db or train_snr_db, the demapper's x is one symbol of a packet, equalised with the LS estimate and clipped to ±4,
// and its y has the transmitted bits. That is how the paper trains it.
//
// Without those settings, x has white noise whose variance is half the squared distance between neighbouring points, which
// is an SNR of 7 dB for 16-QAM. The training and validation labels are then each bit's max-log probability. So the network
// learns to copy max-log, which does not show whether a network can beat it. The test labels are the transmitted bits.
//
// With capture, each sample is the long training field of a recorded packet whose frame check sequence is correct, with a
// new timing offset and new noise. Of every five consecutive packets, three are for training, one is for validation and one
// is for testing. The first 10,000 packets are used.
package wlan
