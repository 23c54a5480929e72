package receiver

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/wifi"
	"github.com/phyforge/phyforge/internal/seeds"
)

// A Site keeps at most maxSitePackets. Of every siteCycle in a row, the last is for testing and the one
// before for validation.
const (
	maxSitePackets = 10_000
	siteCycle      = 5
)

// Site holds the long training fields of a recording's valid packets, so that an estimator can learn
// the channels and the radios of one place. The splits share no packet.
type Site struct {
	excerpts map[data.Split][]*wifi.Excerpt
}

// Survey reads up to 10,000 valid packets from a stream, with the classical chain. It needs at least five.
func Survey(ctx context.Context, samples Samples) (*Site, error) {
	site, packets := &Site{map[data.Split][]*wifi.Excerpt{}}, 0
	_, err := classicalChain().Receive(ctx, samples, func(p *Packet) error {
		if !p.Valid {
			return nil
		}
		split := [siteCycle]data.Split{data.Train, data.Train, data.Train, data.Validation, data.Test}[packets%siteCycle]
		site.excerpts[split] = append(site.excerpts[split], new(p.excerpt))
		if packets++; packets == maxSitePackets {
			return errEnough
		}
		return nil
	})
	switch recording, isFile := samples.(*Recording); {
	case err != nil && !errors.Is(err, errEnough):
		return nil, err
	case packets == 0 && isFile && recording.File.Samples > 0:
		cause, err := recording.Diagnose(ctx)
		return nil, cmp.Or(err, fmt.Errorf("no packet has a valid FCS: %s", cause))
	case packets < siteCycle:
		return nil, fmt.Errorf("the capture has %d packets with a valid FCS; record at least %d, at a high SNR", packets, siteCycle)
	}
	return site, nil
}

// Set is NewSet for the Estimator, with the site's packets in place of the Config's profile. Each sample
// is a recorded field with a new timing and new noise, and its label is the LS estimate without that noise.
func (site *Site) Set(c wifi.Config, split data.Split, seed uint64, n int) (data.Source, error) {
	info, link, err := planSet(Estimator, c, split, seed, n)
	if err != nil {
		return nil, err
	}
	excerpts := site.excerpts[split]
	return data.FromFunc(info, func(dst *data.Sample, i int) error {
		// A choice in turn would tie each packet to some of the SNR labels.
		recorded := excerpts[seeds.New(seed, "wifi-a/site", i).IntN(len(excerpts))]
		return readEstimate(dst, link.simulator.Replay(recorded, i))
	}), nil
}
