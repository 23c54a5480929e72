package plan

import (
	"reflect"
	"slices"
)

// Tile names the sizes of a stage's units. With the program, they determine the stage's circuit.
type Tile struct {
	Stage string `json:"stage"`
	// Lanes is the number of values in a beat of the output.
	Lanes int `json:"lanes"`
	// A Filter or a Dense computes Tm outputs from Tn inputs in a cycle. A Filter takes Folds cycles for a window.
	Tm    int `json:"tm,omitzero"`
	Tn    int `json:"tn,omitzero"`
	Folds int `json:"folds,omitzero"`
	// Shifting counts the processing elements of a Filter or a Dense that shift.
	Shifting Shifting     `json:"shifting,omitzero"`
	Matrices []MatrixTile `json:"matrices,omitempty"`
	// Graphs is the number of copies of an adder graph.
	Graphs int `json:"graphs,omitzero"`
	// Logic tells that products which could take DSPs take LUTs.
	Logic bool `json:"logic,omitzero"`
	// Ignores is the compression that the units make no use of.
	Ignores Compression `json:"ignores,omitzero"`
	// Widths has the lanes of the input and of each unit, for a gather or a pool whose output does not tell them, and the
	// channels of each input for a Stack.
	Widths []int `json:"widths,omitempty"`
}

// MatrixTile names the sizes of a Products.
type MatrixTile struct {
	Tm      int          `json:"tm"`
	Tn      int          `json:"tn"`
	Engines [schemes]int `json:"engines"`
	Width   int          `json:"width"`
	Units   int          `json:"units"`
}

func (o Option) tile(stage string) Tile {
	t := Tile{Stage: stage, Lanes: o.out.Lanes, Logic: o.inLogic, Ignores: o.ignored, Widths: o.widths}
	for _, unit := range o.units {
		switch u := unit.(type) {
		case Send:
			t.Lanes = u.Lanes
		case Filter:
			t.Tm, t.Tn, t.Folds, t.Shifting = u.Tm, u.Tn, u.Folds, u.Shifting
		case Dense:
			t.Tm, t.Tn, t.Shifting = u.Tm, u.Tn, u.Shifting
		case Unrolled:
			t.Graphs = len(u.Sources)
		case interface{ sizes() MatrixTile }:
			t.Matrices = append(t.Matrices, u.sizes())
		}
	}
	return t
}

// Tiles returns the sizes from which Build makes the plan again.
func (p *Plan) Tiles() []Tile {
	tiles := make([]Tile, len(p.Stages))
	for i, o := range p.options {
		tiles[i] = o.tile(p.Stages[i].Name)
	}
	return tiles
}

// Build returns the plan that has a tile for each stage, if they suit the program. Those of a matrix need not be
// among the Options, which are only the cheapest at today's prices.
func (s *Space) Build(tiles []Tile) (_ *Plan, ok bool) {
	if len(tiles) != len(s.Stages) {
		joined := func(first, place int) bool { return place < len(tiles) && tiles[place].Stage != s.Stages[first].Name }
		if s = s.untransposed(joined); s == nil || len(tiles) != len(s.Stages) {
			return nil, false
		}
	}
	var options []Option
	for i, stage := range s.Stages {
		candidates := stage.Options
		if stage.withMatrices != nil && len(tiles[i].Matrices) > 0 {
			candidates = stage.withMatrices(tiles[i].Matrices)
		}
		at := slices.IndexFunc(candidates, func(o Option) bool { return reflect.DeepEqual(o.tile(stage.Name), tiles[i]) })
		if at < 0 {
			return nil, false
		}
		options = append(options, candidates[at])
	}
	return s.join(options), true
}

func (p Products) sizes() MatrixTile { return MatrixTile{p.Tm, p.Tn, p.Engines, p.Width, p.Units} }

// withSizes returns the Products that has the sizes, if there can be one.
func (p Products) withSizes(t MatrixTile) (_ Products, ok bool) {
	p.Width, p.Units, p.Engines = t.Width, t.Units, t.Engines
	if min(t.Width, t.Units) < 1 || t.Width > p.matrix.channels() || t.Units > min(p.matrix.units(), maxLanes) {
		return p, false
	}
	shapes := p.shapes()
	at := slices.IndexFunc(shapes, func(s tileShape) bool { return s.Tm == t.Tm && s.Tn == t.Tn })
	if at < 0 {
		return p, false
	}
	p.tileShape = shapes[at]
	for scheme, n := range p.matrix.tile(p.tileShape).total {
		if t.Engines[scheme] < min(n, 1) || t.Engines[scheme] > maxElements {
			return p, false
		}
	}
	p.deal()
	return p, p.AllEngines() > 0 && p.withinLimits()
}
