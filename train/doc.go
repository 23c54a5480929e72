// Package train fits the parameters of a network to data, on all cores. It lowers the network to Gorgonia graphs, and
// trains an integer network through its quantisers.
//
// Call [Normalize] once on a new network, and then [Fit] with a [Job]. A [Trainer] takes single steps for a loop of
// your own, and [FitJoint] trains the three networks of an 802.11a receiver end to end.
//
// The same network, job and CPU kernels give the same bits, with any number of threads up to 16.
//
// # Losses
//
//   - nmse is ‖ŷ − y‖² / ‖y‖² for each sample.
//   - mse is the mean of (ŷ − y)² over the real values, after the output's gain.
//   - bce is the mean binary cross-entropy in nats. It is computed from the network's logits or log-likelihood ratios
//     (LLRs), or from the input of its last sigmoid. A syndrome decoder adds the loss of its auxiliary targets.
//   - log-bce is log(1 + bce/0.0003) for each sample.
//   - cross-entropy is −Σ y log p over the classes in nats, averaged over a sample's labels. It is computed from the
//     logits, or from the input of a last softmax.
//
// A network with several outputs has a loss for each, and they are added. Labels get a cross-entropy, and values get a
// squared error relative to that output's power.
//
// An offset in y inflates ‖y‖², and would shrink the loss nmse and its gradient. So training multiplies that loss by
// the ratio of the power with the offset to the power without it. The logged NMSE is still that of the data as it is
// stored.
//
// A sample whose y is zero, or 120 dB below a typical one, has no NMSE of its own. The loss nmse weights it as a
// typical sample, so the network learns to give zero there. The per-frame NMSE leaves it out, and the pooled NMSE
// includes it.
//
// # Training samples
//
// A job uses [Config.SourceLen] distinct samples. It cycles through a shorter source, each time in a new order. From a
// longer source it takes a random subset, so a file may be sorted. Without Fresh, that subset is the same for every
// seed.
//
// # Validation
//
// After each epoch, the runtime scores the network on the validation data. The score is the one that Job.Scoring names.
// By default it is the per-frame NMSE under the loss nmse, and the pooled NMSE otherwise. For bits it is the NMSE of
// the probabilities, which is less noisy than the bit error rate (BER). For classes it is the accuracy, and that NMSE
// breaks a tie.
//
// The result is the earliest epoch with the best score. Unless the job is Untrained, the initial network is validated
// too, as epoch 0, and is kept unless an epoch is better and has no higher a BER. So fine-tuning never makes a network
// worse on the validation data.
//
// # Optimisers
//
// Let g be the clipped gradient, r the learning rate, λ the weight decay and t the number of the step.
//
//	adam:  m ← β₁m + (1 − β₁)g
//	       v ← β₂v + (1 − β₂)g²
//	       w ← (1 − rλ)w − r · m/(1 − β₁ᵗ) / (√(v/(1 − β₂ᵗ)) + 10⁻⁸)
//
//	sgd:   m ← momentum · m + g
//	       w ← (1 − rλ)w − r · m
//
//	muon:  m ← momentum · m + g
//	       w ← (1 − rλ)w − 0.2 r √max(a, b) · O(g + momentum · m)
//
// The first two are PyTorch's AdamW and SGD, except that SGD's weight decay is decoupled too. The decay also applies to
// biases. Muon (Jordan et al., 2024) updates each matrix of a × b with both sides at least 8, and leaves the other
// parameters to Adam. O brings a matrix's singular values near to one, by five Newton–Schulz iterations.
//
// Frozen layers get no gradient and no weight decay, and backpropagation stops at the first layer that trains. A
// recurrent layer is trained by backpropagation through all time steps of a sample.
//
// # Quantisation-aware training
//
// An integer network trains in floats that are rounded to the format of each value (fake quantisation), so any mix of
// widths and of fixed point trains alike. The gradient passes the rounding by the straight-through estimator, and stops
// where a value saturates. [Quantizer] describes how ranges are learned.
//
// # Batch normalisation
//
// Outside training, and in a teacher or a frozen layer, batch normalisation uses its running statistics, exactly as
// PyTorch's does in eval mode. In training, a worker takes a group of samples through each layer together, and
// normalises by that group's mean and variance. A group has at most 32 samples, and at most 2²⁶ values in the outputs
// of all layers unless it is a single sample.
//
//   - A batch that fits in one group gives PyTorch's loss, gradient and running statistics.
//   - A larger batch is cut into equal groups, each with its own statistics (ghost batch normalisation). The running
//     statistics move once a step, towards the mean over the groups. The groups do not depend on the number of threads.
//   - A group with only one value in a channel uses the running statistics and leaves them unchanged, where PyTorch
//     raises an error.
//
// # How a step runs
//
// Each worker has a Gorgonia graph of the network, any teacher and the losses, for one sample or a group of them. The
// graph is built from the lowered program with coarse operations of our own, because Gorgonia's are too slow to train
// on. Gorgonia differentiates it, and its nodes then run as a plain list. Whatever depends only on the weights, such as
// fusing over-parameterised layers and rounding, is done once a step.
//
// A value is stored as feature maps or as rows. Reshapes and gathers are views, which are copied once, into the form
// that their reader needs. Strides and uneven padding are such views around a centred convolution. Dense layers take up
// to 128 samples at once, or 16 beside convolutions, and recurrent layers take 16 sequences, so that their work is
// matrix products. A last pixel shuffle or resize of the rows is fused with the squared error, so the large output and
// its gradient are never stored.
//
// A worker also simulates or reads its own samples, which keeps them in its cache. Gradients are summed by fixed shares
// of the batch and not by thread, so the bits do not depend on which worker took which sample. All threads share that
// sum and the optimiser's update. With more threads than shares, each worker has a team of threads that splits single
// operations, unless those are too small to gain by it.
package train
