package settings

import "slices"

// Put is Override for a change whose path is given apart from it, so that its keys may hold dots.
func (n *Node) Put(change Entry, path ...string) (*Node, error) {
	over := change.Value
	for _, key := range slices.Backward(path) {
		over = &Node{form: mapping, entries: []Entry{{key, over, change.where}}, where: change.where}
	}
	return merge(n, over)
}
