//go:build !amd64 || purego

package kernel

// Nothing calls these, since this build has only the portable path.

func rowLatency(_, _, _ *int16, _ *int32, _ int)                              {}
func rowBlocked(_ *int16, _ int, _, _ *int16, _ *int32, _, _ int)             {}
func rowThroughput(_ *int16, _ int, _, _ *int16, _ *int32, _ int32, _, _ int) {}
