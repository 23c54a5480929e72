// Package statedict gives a network the float weights of a PyTorch state_dict. [Read] takes a safetensors or an .npz file of
// at most 8,192 tensors and about 1 GiB, and [Load] pairs its modules with the layers.
//
// # Names
//
// A layer takes the module of its own name, which may lie inside one that holds all others, as model.fc1 does. The prefixes
// "module." and "_orig_mod." are dropped, and so is num_batches_tracked. A weight_orig and its weight_mask, from
// torch.nn.utils.prune, give a pruned matrix, whose zeros stay in training. A batch norm with affine=False gets ones and zeros.
//
// Pairing by order needs the order of the modules. That is known from an .npz file, or if their names differ only in numbers,
// as in a Sequential. It is the order in which they were defined, which need not be that of forward. Safetensors keeps no
// order, so modules of one shape with names such as head and body need [Options.Map].
//
// # Modules
//
//	conv            Conv2d, or Conv1d for a kernel of one column
//	convtranspose   ConvTranspose2d
//	dense           Linear; with groups, one for each group, as in --map hidden1=real.0,imag.0
//	gru, lstm, rnn  GRU, LSTM and RNN, with both directions; the layers of a stacked one are NAME.l0, NAME.l1 and so on
//	batchnorm       BatchNorm1d or BatchNorm2d
//	layernorm       LayerNorm or GroupNorm
//	prelu           PReLU
//	attention       MultiheadAttention
//
// No tensor shows a stride or a padding, so the layer must state them unless they are 1 and same. An attention layer reads
// the features of a row with the channels last. So does a layernorm, unless its weight has several axes, whose lengths then
// tell the order.
package statedict
