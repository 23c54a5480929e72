package arrayio

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/phyforge/phyforge/data"
)

// Dataset is a data.Source that reads each sample from its file when asked.
type Dataset struct {
	// catalogs are those of the file that was named, and of any others that hold y or the SNR.
	catalogs []*catalog
	info     data.Info
	x, y     []*column
	snr      *column
	spill    spill
	notes    []string
	digest   []byte
	// part is the one of parts that is read. Both are empty for a dataset that has none.
	part  data.Split
	parts []data.Split
}

// Open is [OpenWith] without options, except that it keeps axes of length 1, and reads only x, y and snr_db from an
// .npz file that has an x.
func Open(path string) (*Dataset, error) {
	return OpenWith(context.Background(), path, Options{exact: true})
}

// OpenWith opens a dataset and reads all of it once, so that damage, NaN and infinity are reported at the start. Arrays
// that are compressed, or whose samples are not contiguous, are unpacked to a temporary file, which lasts until Close.
func OpenWith(ctx context.Context, path string, opt Options) (*Dataset, error) {
	d := &Dataset{}
	if err := d.open(ctx, path, opt, false); err != nil {
		_ = d.Close()
		return nil, readError(path, err)
	}
	return d, nil
}

// open fills d, which has to be closed even after an error. If examine is set, it accepts a y without an x, and unpacks
// nothing.
func (d *Dataset) open(ctx context.Context, path string, opt Options, examine bool) error {
	if err := opt.Validate(); err != nil {
		return err
	}
	main, err := openCatalog(ctx, path, opt.wish(), opt.progress)
	if d.catalogs = []*catalog{main}; err != nil {
		return err
	}
	c, err := d.choose(ctx, opt, examine)
	if err != nil {
		return err
	}
	if err := d.arrange(c, opt); err != nil {
		return err
	}
	if err := d.load(ctx, opt, examine, c.optionalSNR); err != nil || examine {
		return err
	}
	return d.settleLabels(ctx, opt)
}

func (d *Dataset) note(format string, args ...any) {
	d.notes = append(d.notes, fmt.Sprintf(format, args...))
}

// Info describes the samples.
func (d *Dataset) Info() data.Info { return d.info }

// Part returns the part that is read, or "" if the dataset has none; see [Parts].
func (d *Dataset) Part() data.Split { return d.part }

// Notes says how the arrays were read, in a clause for each. It is empty for the plain form, unless a second reading
// fits.
func (d *Dataset) Notes() []string { return slices.Clone(d.notes) }

// Fingerprint is a short text that changes with the stored values and with the way they are read, but
// not with paths or dates. It guards against accidents, not against forgery.
func (d *Dataset) Fingerprint() string { return hex.EncodeToString(d.digest[:16]) }

// Read fills dst with sample i. It is safe for concurrent use.
func (d *Dataset) Read(dst *data.Sample, i int) error {
	if err := d.info.CheckRead(dst, i); err != nil {
		return err
	}
	s := scratches.Get().(*scratch)
	defer scratches.Put(s)
	err := readColumns(d.x, dst.X, i, s)
	if err == nil {
		err = readColumns(d.y, dst.Y, i, s)
	}
	if dst.SNRdB = 0; d.snr != nil && err == nil {
		dst.SNRdB, err = d.snr.readNumber(i, s)
	}
	if err != nil {
		return readError(d.catalogs[0].path, err)
	}
	return nil
}

// Close releases the files and any temporary copy.
func (d *Dataset) Close() (err error) {
	d.spill.discard()
	for _, c := range d.catalogs {
		err = errors.Join(err, c.close())
	}
	return err
}
