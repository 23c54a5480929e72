// Package modelfile reads and writes a network, float or integer, as one safetensors file. The metadata holds a format
// version and a JSON description, so the file alone is enough to run the network. The manual's page docs/formats.md lists
// the tensors and the keys of the description, and this comment has the details.
//
// # Layers and tensors
//
// A layer's "settings" are the fields of its [nn.Op], with every size filled in. A release that lacks a kind of layer
// names it and asks for a newer phyforge, whatever the version of the file.
//
// A parameter's tensor is named LAYER.PARAMETER, with underscores for the dots in the parameter's name. So a recurrent
// layer has LAYER.input_weight and LAYER.hidden_bias, and a repconv has LAYER.expand_weight.
//
// In an integer model, a weight is its code times its scale, and an activation is (code − zero point) × scale. A bias's
// scale follows from those of its weights and its input. A vector, such as the weight of an affine layer, has int32 codes
// of up to 25 bits, and a scale for each. The fixed-point format (W, I) has W "bits", a signed code, the zero point 0 and
// the scale 2^(I − W). Weights on a fixed-point input may share one such format with their biases.
//
// # Origin
//
// The description's "made_for" is a [data.Origin], with these keys:
//
//	scenario     the simulator, which is left out for a user's own data
//	conventions  the settings that change the meaning of x or y, such as the protocol, the pilots or the code
//	channel      the channel profile and the conditions, in words
//	split, seed  the stream of samples
//	metric       pooled, per-frame, bits or classes
//
// # Packed weights
//
// Weights that are pruned or have mixed schemes are packed. Their entry in "params" has "packed", with these keys:
//
//	shape    that of the weights; the first axis is the matrix's rows, and the others together its columns
//	block    the rows and the columns of a block, if the weights are pruned
//	groups   those of a dense layer; row r lies in the band of blocks ⌊r / groups / block rows⌋ · groups + r mod groups
//	columns  true if the pattern also removes columns
//	schemes  true if the rows have schemes
//
// A bit stream is a uint8 vector of numbers end to end, with the least significant bit first.
//
//   - LAYER.weight_pattern is a stream of one bit for each row in each block, by row and then from left to right. With
//     "columns", one bit for each column of each band follows. A weight is kept if its bits are 1.
//   - LAYER.weight_schemes is a stream of two bits a row: 0 for uniform, 1 for a power of two and 2 for two powers.
//   - LAYER.weight holds the kept weights, row by row, as float32 or as a stream of codes. A uniform code is in two's
//     complement, of the parameter's "bits". Any other is its index in the ascending list of its scheme's codes, in the
//     fewest bits that number that list.
//
// The bias of packed weights has no LAYER.bias_scale, unless it shares their fixed-point format. The script
// testdata/unpack.py reads this layout with NumPy, and export.NPZ writes every tensor at its full size.
package modelfile
