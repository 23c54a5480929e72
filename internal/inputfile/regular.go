package inputfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// OpenRegular is Open for a file that is read whole, and also returns its size. It refuses a folder, a pipe or a
// device without opening it, and advises naming what is wanted, such as "an .onnx file". Its errors leave it to the
// caller to name the path.
func OpenRegular(path, wanted string) (f *os.File, size int64, err error) {
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() {
		return nil, 0, errors.New("it is not a regular file; name " + wanted)
	}
	if err == nil {
		f, err = Open(path)
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = fmt.Errorf("%w; check the path", pathErr.Err)
	}
	if err != nil {
		return nil, 0, err
	}
	return f, info.Size(), nil
}
