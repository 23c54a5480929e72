package matfile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/phyforge/phyforge/data/internal/stored"
	"github.com/phyforge/phyforge/data/internal/stored/storedtest"
)

// writer makes what SciPy does not: big-endian files, narrow storage and malformed variables.
type writer struct{ order binary.ByteOrder }

var little = writer{binary.LittleEndian}

func (w writer) encode(values ...any) (b []byte) {
	for _, v := range values {
		b, _ = binary.Append(b, w.order, v)
	}
	return b
}

func (w writer) element(kind uint32, values any) []byte {
	content := w.encode(values)
	b := w.encode(kind, uint32(len(content)), content)
	if n := uint32(len(content)); n > 0 && n <= 4 {
		b = w.encode(n<<16|kind, content)
	}
	return append(b, make([]byte, -len(b)&7)...)
}

func (w writer) numeric(name string, flags uint32, shape []int32, rest ...[]byte) []byte {
	return w.element(miMatrix, slices.Concat(w.element(6, []uint32{flags, 0}), w.element(5, shape), w.element(1, []byte(name)), slices.Concat(rest...)))
}

// structure makes a struct s with the fields a, b, c and so on.
func (w writer) structure(fields ...[]byte) []byte {
	var names []byte
	for i := range fields {
		names = append(names, byte('a'+i%26), 0)
	}
	return w.numeric("s", mxStruct, []int32{1, 1}, w.element(5, int32(2)), w.element(1, names), slices.Concat(fields...))
}

var deflater, _ = zlib.NewWriterLevel(nil, zlib.BestSpeed)

func (w writer) compress(variable []byte) []byte {
	var b bytes.Buffer
	deflater.Reset(&b)
	_, _ = deflater.Write(variable)
	_ = deflater.Close()
	return w.encode(uint32(miCompressed), uint32(b.Len()), b.Bytes())
}

func (w writer) file(variables ...[]byte) []byte {
	return w.encode([]byte("MATLAB 5.0"+strings.Repeat(" ", 114)), uint16(0x100), uint16('M'<<8|'I'), slices.Concat(variables...))
}

func TestNarrowStorageIsWidenedToTheClass(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		w := writer{rapid.SampledFrom([]binary.ByteOrder{binary.LittleEndian, binary.BigEndian}).Draw(r, "order")}
		class := rapid.SampledFrom([]uint32{6, 7, 12, 14}).Draw(r, "class")
		n := rapid.SampledFrom([]int{1, 2, 5, batch + 3}).Draw(r, "length")
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 0))
		re, im := make([]uint8, n), make([]int16, n)
		var want []float64
		for i := range n {
			re[i], im[i] = uint8(random.Uint32()), int16(random.Uint32())
			want = append(want, float64(re[i]), float64(im[i]))
		}
		variable := w.structure(w.element(miMatrix, []byte{}), w.numeric("", class|flagComplex, []int32{1, int32(n)}, w.element(2, re), w.element(3, im)))
		if rapid.Bool().Draw(r, "compressed") {
			variable = w.compress(variable)
		}
		arrays, err := list.Bytes(w.file(variable))
		if err != nil || len(arrays) != 2 || arrays[0].Size() != 0 {
			r.Fatalf("got %v, %v", arrays, err)
		}
		if a := arrays[1]; a.Path != "s.b" || a.Type.Size != numericClasses[class-mxDouble].size || !slices.Equal(storedtest.Numbers(t, a), want) {
			r.Fatalf("%s of type %v is wrong", a.Path, a.Type)
		}
	})
}

func TestRefusals(t *testing.T) {
	w, one := little, []int32{1, 1}
	scalar := w.numeric("x", mxDouble, one, w.element(2, uint8(1)))
	deep := scalar
	for range stored.MaxNesting + 1 {
		deep = w.structure(deep)
	}
	wrongSum := w.compress(w.structure(scalar, scalar))
	wrongSum[len(wrongSum)-1]++
	for _, c := range []struct {
		variable    []byte
		unsupported bool
		want        string
	}{
		{deep, true, "nesting"},
		{w.numeric(strings.Repeat("n", 2000), mxDouble, one), true, "name"},
		{w.numeric("x", mxDouble, slices.Repeat(one, 17)), true, "34 axes"},
		{w.numeric("x", mxDouble, []int32{1 << 30, 1 << 30}), true, "1 TiB"},
		{w.numeric("f", mxFunction, one), true, "function handle"},
		{w.element(miMatrix, slices.Concat(w.element(6, []uint32{mxOpaque, 0}), w.element(1, []byte("t")))), true, "table"},
		{w.numeric("x", 99, one), true, "class 99"},
		{w.numeric("x", mxDouble, []int32{1, -1}), false, "negative"},
		{w.numeric("x", mxDouble, []int32{1 << 15, 1 << 15}, w.element(9, 1.0)), false, "do not fit"},
		{w.numeric("x", mxDouble|flagComplex, one, w.element(9, 1.0)), false, "past the end"},
		{w.numeric("x", 8, one, w.element(3, int16(300))), false, "int8 holds 300"},
		{w.element(9, 1.0), false, "type 9"},
		{w.compress(w.encode(uint32(miMatrix), uint32(1<<31))), false, "past the end"},
		{w.compress(append(slices.Clone(scalar), make([]byte, 1<<16)...)), false, "longer than it says"},
		{wrongSum, false, "checksum"},
	} {
		var err error
		file := w.file(c.variable)
		allocated := storedtest.Allocated(func() { err = list.ReadAll(t, file) })
		if err == nil || !strings.Contains(err.Error(), c.want) || errors.Is(err, errors.ErrUnsupported) != c.unsupported || allocated > 1<<20 {
			t.Errorf("got %v after allocating %d bytes, want %q", err, allocated, c.want)
		}
	}
	if _, err := list.Bytes(w.file(bytes.Repeat(scalar, stored.MaxVariables+1))); !errors.Is(err, stored.ErrTooManyVariables) {
		t.Errorf("too many variables give %v", err)
	}
}

func TestListingLeavesLargeValuesCompressed(t *testing.T) {
	w, noise := little, make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	large := w.numeric("x", mxDouble|flagComplex, []int32{1, 1 << 17}, w.element(9, noise), w.element(9, noise))
	file := w.file(w.compress(large), w.compress(w.structure(w.numeric("", mxChar, []int32{0, 0}), large)))
	r := &storedtest.Counter{ReaderAt: bytes.NewReader(file)}
	arrays, err := List(r, int64(len(file)))
	if err != nil || len(arrays) != 3 || r.Bytes > len(file)/16 {
		t.Fatalf("listing read %d of %d bytes and gave %v, %v", r.Bytes, len(file), arrays, err)
	}
}
