package recipe

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/models"
	"github.com/phyforge/phyforge/models/nn"
	"github.com/phyforge/phyforge/train"
)

// wideSpreadDB is the spread of levels from which eight bits do not serve both strong and weak frames.
const wideSpreadDB = 25

// normalized returns the stage's new network with its gains and offsets, and with a frame gain if y scales with x.
// A built-in architecture stays as it is published, unless the levels in a user's files need that.
func (n *node) normalized(ctx context.Context, net *nn.Network) (_ *nn.Network, err error) {
	if a, err := models.Lookup(n.Network.Architecture); err == nil && a.ModelBased {
		if n.addsGain() {
			return nil, fmt.Errorf("%s reads the SNR from the level of x, which a frame gain would hide; remove frame_gain", a.Name)
		}
		return net, nil
	}
	own, src := n.Network.Given(), n.data.train
	if n.FrameGain == "" && (own || !n.data.Simulated()) && !n.Network.HasGains() && suitsGain(net) || n.addsGain() {
		if n.levels, err = train.MeasureLevels(ctx, src); err != nil {
			return nil, err
		}
	}
	wide := n.levels.SpreadDB > wideSpreadDB
	if n.Network.HasGains() {
		return net, nil
	}
	if n.addsGain() || n.levels.Scales() && (own || wide) {
		plain, err := train.Normalize(ctx, net, train.AtOneLevel(src, n.levels))
		if err != nil {
			return nil, err
		}
		if n.addsGain() {
			return train.AddFrameGain(plain, n.levels)
		} else if plain.CheckFrameGain() == nil {
			n.notes = append(n.notes, fmt.Sprintf("y scales with x, over %.0f dB of level, so the network gets a per-frame gain. `frame_gain: false` leaves it out.", n.levels.SpreadDB))
			return train.AddFrameGain(plain, n.levels)
		}
	}
	if wide && n.levels.Follows {
		n.notes = append(n.notes, fmt.Sprintf("the level of x spans %.0f dB and seems to carry information, so the network gets no per-frame gain. "+
			"If int8 loses accuracy on weak frames, try `frame_gain: true` or more activation_bits.", n.levels.SpreadDB))
	}
	return train.Normalize(ctx, net, src)
}

// suitsGain tells that a network can have a frame gain, and gives values rather than bits or classes.
func suitsGain(net *nn.Network) bool {
	return net.CheckFrameGain() == nil && !net.GivesBits() && len(net.Output.Forms) == 0
}

func (s *Step) addsGain() bool { return s.FrameGain == "true" }

func (s *Step) validateGain() error {
	choice, ok := map[string]string{"": "", "auto": "", "true": "true", "yes": "true", "on": "true", "false": "false", "no": "false", "off": "false"}[strings.ToLower(s.FrameGain)]
	if !ok {
		return fmt.Errorf("frame_gain is %.40q, but must be true, false or auto", s.FrameGain)
	}
	s.FrameGain = choice
	return nil
}

// checkGain measures the levels for a stage that adds a frame gain to the model that it starts from.
func (n *node) checkGain(ctx context.Context) (err error) {
	switch has := n.starts[0].Network.FrameGain != nil; {
	case n.FrameGain == "" && !has && n.Model != "":
		return n.suggestGain(ctx)
	case n.FrameGain == "" || n.addsGain() == has:
	case n.parts() != nil:
		return errors.New("it trains several models together, which can have no frame gain; remove frame_gain")
	case has:
		return errors.New("its model has a frame gain, without which it does not work; put `frame_gain: false` in the stage that builds the network")
	default:
		n.levels, err = train.MeasureLevels(ctx, n.data.train)
	}
	return err
}

// suggestGain warns if a stored model, which keeps its function, meets files whose levels call for a frame gain.
func (n *node) suggestGain(ctx context.Context) error {
	net := n.starts[0].Network
	added := slices.ContainsFunc(n.plan.recipe.Stages, func(s Step) bool { return s.addsGain() })
	if added || n.data.Simulated() || !suitsGain(net) {
		return nil
	}
	levels, err := train.MeasureLevels(ctx, n.data.train)
	if levels.Scales() && levels.SpreadDB > wideSpreadDB {
		n.plan.doubt(fmt.Sprintf("y scales with x, over %.0f dB of level, but the model of stage %q has no per-frame gain, so it will do badly on strong or weak frames; "+
			"add `frame_gain: true` to the stage, or `frame_gain: false` to keep the model's function", levels.SpreadDB, n.Name))
	}
	return err
}

// withGain returns the network that the stage works on.
func (n *node) withGain(net *nn.Network) (*nn.Network, error) {
	if !n.addsGain() || net.FrameGain != nil {
		return net, nil
	}
	if !n.starts[0].Trained {
		return train.AddFrameGain(net, n.levels)
	}
	return train.FitFrameGain(context.Background(), net, n.levels, n.data.train) // It runs few frames.
}
