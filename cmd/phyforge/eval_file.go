package main

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/phyforge/phyforge/cmd/internal/scenario"
	"github.com/phyforge/phyforge/data"
)

func (a *app) evaluateFile(ctx context.Context, model string, f evalFlags) (evalResult, error) {
	result := evalResult{Data: f.file.path, origin: f.file.path}
	file, err := a.openDataFor(ctx, f.file, model, f.classicFlags, true)
	if err != nil {
		return result, err
	}
	defer func() { _ = file.Close() }()
	if !file.Info().HasY {
		return result, fmt.Errorf("%s has no array y to score against; name the truth with --y, or use \"phyforge infer\"", f.file.path)
	}
	s, err := findScenario(model, f.classicFlags, file.Info().X)
	if err != nil {
		return result, err
	}
	src, own := data.Slice(file, 0, cmp.Or(f.n, math.MaxInt)), scenario.NMSEFor(file.Info().Y)
	e, err := a.loadEstimator(ctx, model, src.Info(), s, f.classicFlags, f.seed)
	if err != nil {
		return result, err
	}
	a.noteAssumptions(model, f.file.path, s)
	if e.net != nil && e.net.GivesBits() || e.net == nil && s.About().NMSE == scenario.Bits {
		if src, err = withoutTail(bitFile{src}, e, s); err != nil {
			return result, err
		}
		own = scenario.Bits
	}
	err = a.score(ctx, &result, e, src, cmp.Or(scenario.NMSE(f.nmse), own))
	return result, err
}
