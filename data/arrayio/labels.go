package arrayio

import (
	"context"
	"crypto/sha256"
	"fmt"
	"math"
	"strconv"

	"github.com/phyforge/phyforge/data"
)

const optionFirstLabel = "first_label"

// Labels is the range of integer class labels.
type Labels struct{ Least, Most int }

// span returns the range of a column's values. If a value is not an integer, odd names it and its sample.
func (c *column) span(ctx context.Context) (l Labels, odd string, err error) {
	const largest = 1 << 24 // A float32 holds every whole number up to it.
	s := scratches.Get().(*scratch)
	defer scratches.Put(s)
	l = Labels{math.MaxInt, math.MinInt}
	values := make([]float32, c.layout.Signal.Len())
	for i := 0; i < c.layout.Len() && err == nil; i++ {
		if err = ctx.Err(); err == nil {
			err = c.read(values, i, s)
		}
		for _, v := range values {
			if err == nil && (float64(v) != math.Round(float64(v)) || max(v, -v) > largest) {
				return l, fmt.Sprintf("%g in sample %d (counted from 0)", v, i), nil
			}
			l = Labels{min(l.Least, int(v)), max(l.Most, int(v))}
		}
	}
	return l, "", err
}

// Labels returns the range of y, and true, if y is one non-negative integer in each sample.
func (d *Dataset) Labels(ctx context.Context) (Labels, bool, error) {
	if d.info.Y.Len() != 1 || len(d.y) != 1 || d.y[0].part != "" {
		return Labels{}, false, nil
	}
	l, odd, err := d.y[0].span(ctx)
	return l, err == nil && odd == "" && l.Least >= 0, err
}

// OneHot makes a dataset with integer Labels give one-hot vectors of that many classes, as Options.Like would. Call it
// before any Read.
func (d *Dataset) OneHot(ctx context.Context, classes int, opt Options) error {
	d.info.Y = data.Signal{Shape: []int{classes}}
	d.y[0].signal, d.y[0].classes = d.info.Y, classes
	if err := d.settleLabels(ctx, opt); err != nil {
		return readError(d.catalogs[0].path, err)
	}
	return nil
}

// FirstLabel returns the Options.FirstLabel that numbers the classes of another file as this one's are. It is empty
// unless y is one array of class labels.
func (d *Dataset) FirstLabel() string {
	if len(d.y) != 1 || d.y[0].classes == 0 {
		return ""
	}
	return strconv.Itoa(d.y[0].firstLabel)
}

// settleLabels checks the columns that stand for classes, and finds from which number each counts.
func (d *Dataset) settleLabels(ctx context.Context, opt Options) error {
	for _, c := range d.y {
		if c.classes == 0 {
			continue
		}
		l, odd, err := c.span(ctx)
		if err != nil {
			return err
		}
		if odd != "" {
			return fmt.Errorf("%s has samples of %v where the model gives %v, and is not a class label, since it holds %s; use data of the model's shapes",
				c.label(), c.layout.Signal, c.signal, odd)
		}
		fromZero, fromOne := l.Least >= 0 && l.Most < c.classes && opt.FirstLabel != "1", l.Least >= 1 && l.Most <= c.classes && opt.FirstLabel != "0"
		switch {
		case !fromZero && !fromOne:
			allowed := map[string]string{"0": "from 0 to %[2]d", "1": "from 1 to %[1]d", "": "from 0 to %[2]d, or from 1 to %[1]d"}[opt.FirstLabel]
			return fmt.Errorf("%s holds labels from %d to %d, but the model has %d classes; number them %s", c.label(), l.Least, l.Most, c.classes, fmt.Sprintf(allowed, c.classes, c.classes-1))
		case fromZero && fromOne && c.shards[0].from.isMATLAB():
			return undecidedError{fmt.Errorf("%s holds labels from %d to %d of %d classes, which may count from 0 or from 1; say which, as with %s",
				c.label(), l.Least, l.Most, c.classes, opt.spell(optionFirstLabel, "1"))}
		case fromZero && fromOne:
			d.note("the labels in %s are read as counting from 0, although none is 0; if they count from 1, add %s", c.label(), opt.spell(optionFirstLabel, "1"))
		case fromOne:
			c.firstLabel = 1
			d.note("%s counts its %d classes from 1, so label 1 is output 0", c.label(), c.classes)
		}
		sum := sha256.Sum256(fmt.Append(d.digest, c.classes, c.firstLabel))
		d.digest = sum[:]
	}
	return nil
}

// readOneHot fills dst with the labels of sample i, as a value for each class.
func (c *column) readOneHot(dst []float32, i int, s *scratch) error {
	labels := resize(&s.labels, len(dst)/c.classes)
	if err := c.read(labels, i, s); err != nil {
		return err
	}
	clear(dst)
	for j, v := range labels {
		if v -= float32(c.firstLabel); !(v >= 0 && v < float32(c.classes)) {
			return errDamaged
		}
		dst[j*c.classes+int(v)] = 1
	}
	return nil
}
