package arrayio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/phyforge/phyforge/data/internal/axes"
	"github.com/phyforge/phyforge/internal/inputfile"
)

const optionSNR = "snr"

// choice holds the variables of a dataset. Each may be nil.
type choice struct {
	x, y, snr *variable
	// inputs and outputs have all arrays of x and of y. The first of each is the one above.
	inputs, outputs []member
	// optionalSNR is set if snr was taken for its name alone, and may be something else.
	optionalSNR bool
	// plain is set if these are the arrays of the plain form.
	plain bool
}

// choose finds the variables.
func (d *Dataset) choose(ctx context.Context, opt Options, yWillDo bool) (c choice, err error) {
	main := d.catalogs[0]
	if err := main.checkReadable(); err != nil {
		return c, err
	}
	if err := inputfile.Declare(main.companionFiles(opt)...); err != nil {
		return c, err
	}
	if err := d.choosePart(opt); err != nil {
		return c, err
	}
	variables := main.view(d.part)
	f := finder{candidates(variables), opt.spell}
	exactly := func(name string) *variable {
		v, _ := f.first(name, func(v *variable) bool { return v.name == name && v.real == nil })
		return v
	}
	if opt.exact && main.isPlain(yWillDo) {
		return choice{x: exactly(nameX), y: exactly(nameY), snr: exactly(nameSNR), plain: true}.withMembers(opt), nil
	}
	if c.inputs, err = f.several(nameX, opt); err != nil {
		return c, err
	}
	// The plain form says which array of an .npz file is x, and numpy.savez calls one without a name arr_0.
	only, isNPZ := len(variables) == 1, main.format == formatNPZ
	if c.inputs != nil {
		c.x = c.inputs[0].variable
	} else if c.x, c.y, err = f.main(opt, only && (!isNPZ || exactly("arr_0") != nil), yWillDo && (only || isNPZ)); err != nil {
		return c, err
	}
	first := cmp.Or(c.x, c.y)
	wantsY := !slices.ContainsFunc(opt.Like, func(s Shape) bool { return s.Y.Shape == nil })
	if c.y == nil && wantsY {
		rest := f.without(c.inputs)
		if c.outputs, err = rest.several(nameY, opt); c.outputs != nil {
			c.y = c.outputs[0].variable
		} else if err == nil {
			c.y, err = d.companion(ctx, opt, rest, first, nameY, opt.Y, opt.YFile, nameY)
		}
		if err != nil {
			return c, err
		}
	}
	if c.snr, err = d.companion(ctx, opt, f, first, optionSNR, opt.SNR, opt.SNRFile, snrNames...); err != nil {
		return c, err
	}
	// A model's one output has lost its name, so it is what its named inputs leave over.
	if left := f.without(append(slices.Clip(c.inputs), member{variable: c.snr})).all; c.y == nil && wantsY && opt.Y == "" && len(c.inputs) > 1 && len(left) == 1 {
		c.y = left[0]
	}
	c.plain = d.storedPlain(first) && (c.inputs != nil ||
		first == cmp.Or(exactly(nameX), exactly(nameY)) && (c.y == nil || c.outputs != nil || c.y == exactly(nameY)))
	c.optionalSNR = c.snr != nil && opt.SNR == "" && opt.SNRFile == "" && c.snr != exactly(nameSNR)
	if c.optionalSNR && c.plain && !strings.HasSuffix(fold(c.snr.name), "db") { // The plain form says which array is the SNR.
		d.note("%s is not read; if it is the SNR in dB, add %s", c.snr.label(), opt.spell(optionSNR, c.snr.label()))
		c.snr = nil
	}
	return c.withMembers(opt), nil
}

// isPlain reports whether the catalog is an .npz file with an x or, if that will do, a y.
func (c *catalog) isPlain(yWillDo bool) bool {
	return c.format == formatNPZ && slices.ContainsFunc(c.variables, func(v *variable) bool { return v.name == nameX || yWillDo && v.name == nameY })
}

// storedPlain reports whether an array stands under its own name in an .npz file. In a folder, that file has to
// be a whole part, or written by phyforge, since any other may hold a single sample.
func (d *Dataset) storedPlain(v *variable) bool {
	return !slices.ContainsFunc(v.shards, func(s shard) bool {
		return s.from.format != formatNPZ || s.Path != v.name || s.file != "" && !s.from.ours && (d.part == "" || len(v.shards) > 1)
	})
}

// companionFiles returns those that belong to the dataset even where y or the SNR is not wanted.
func (c *catalog) companionFiles(opt Options) []string {
	files := []string{opt.YFile, opt.SNRFile}
	if hasTwins(c.format) {
		files = append(files, twinFile(c.path, []string{nameY}), twinFile(c.path, snrNames))
	}
	return files
}

// hasTwins reports whether the y and the SNR of a format may be in neighbouring files.
func hasTwins(format string) bool { return format == formatNPY || format == formatTable }

// checkReadable refuses a catalog without one array of numbers.
func (c *catalog) checkReadable() error {
	switch {
	case len(c.variables) == 0 && c.listing != nil && len(c.leftOut) > 0:
		return fmt.Errorf("it holds no arrays, only %s; save the data with numpy.savez(path, x=x, y=y), or unpack or rename what holds it",
			listFiles(slices.Sorted(slices.Values(slices.Concat(slices.Collect(maps.Values(c.leftOut))...)))))
	case len(c.variables) == 0:
		return errors.New("it holds no arrays; save the data with numpy.savez(path, x=x, y=y)")
	case !slices.ContainsFunc(c.variables, func(v *variable) bool { return v.shards[0].Unsupported == nil }):
		v := c.variables[0]
		return fmt.Errorf("it holds no dense array of numbers: %s is an %w", v.label(), v.shards[0].Unsupported)
	}
	return nil
}

// main finds x or, in a file of estimates, y.
func (f finder) main(opt Options, alone, yWillDo bool) (x, y *variable, err error) {
	if opt.X != "" {
		x, err = f.named(nameX, opt.X)
		return x, nil, err
	}
	if x, err = f.x(); x != nil || err != nil {
		return x, nil, err
	}
	if y, err = f.first(nameY, spelled(nameY)...); y != nil && yWillDo && opt.Y == "" {
		return nil, y, nil
	}
	if alone && y == nil && err == nil {
		return f.all[0], nil, nil
	}
	return nil, nil, undecidedError{fmt.Errorf("it has no array \"x\", only %s; name the input with %s, and the labels with %s",
		listNames(f.all), opt.spell(nameX, "NAME"), opt.spell(nameY, "NAME"))}
}

// companion finds y or the SNR: by the name and in the file that the user gives, or else by the usual names.
func (d *Dataset) companion(ctx context.Context, opt Options, f finder, x *variable, option, name, path string, usual ...string) (*variable, error) {
	if name == axes.None {
		return nil, nil //nolint:nilnil // A dataset need not have each array.
	}
	switch main := d.catalogs[0]; {
	case path != "":
	case name != "" && main.format == formatNPY:
		return nil, fmt.Errorf("an .npy file holds one array, so %.200q is not in it; name an existing file with %s", name, opt.spell(option+"_file", "FILE"))
	case name != "":
		return f.named(option, name)
	default:
		v, err := f.beside(x, option, usual...)
		if v == nil && err == nil && hasTwins(main.format) {
			path = twinFile(main.path, usual)
		}
		if path == "" {
			return v, err
		}
	}
	other, err := openCatalog(ctx, path, wish{role: usual[0], columns: []string{name}, real: opt.wish().real}, opt.progress)
	d.catalogs = append(d.catalogs, other)
	if err != nil {
		return nil, inFile(path, err)
	}
	var v *variable
	switch f.all = candidates(other.view(d.part)); {
	case name != "":
		v, err = f.named(option, name)
	case len(f.all) == 1:
		v = f.all[0]
	default:
		if v, err = f.first(option, anywhere(usual[0])...); v == nil && err == nil {
			err = cmp.Or(other.checkReadable(), fmt.Errorf("there is no array %q, only %s; name it with %s", usual[0], listNames(f.all), opt.spell(option, "NAME")))
		}
	}
	if err != nil {
		return nil, inFile(path, err)
	}
	if v.name == "" {
		v.name = filepath.Base(path)
	}
	return v, nil
}

// twinFile returns the file that is named like the given one, with one of the names for its x, or "".
func twinFile(path string, names []string) string {
	folder, base := filepath.Split(path)
	for _, name := range names {
		for _, twin := range []string{swapX(base, name), swapX(strings.ToLower(base), name)} {
			if stat, err := os.Stat(folder + twin); twin != "" && err == nil && stat.Mode().IsRegular() {
				return folder + twin
			}
		}
	}
	return ""
}
