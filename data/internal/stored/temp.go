package stored

import "os"

// CreateTemp creates a temporary file in dir, or in the system's folder if dir is empty. It unlinks
// the file at once where the system allows it, so that even a killed process leaves nothing.
func CreateTemp(dir string) (*os.File, error) {
	f, err := os.CreateTemp(dir, ".phyforge-*.partial")
	if err == nil {
		_ = os.Remove(f.Name())
	}
	return f, err
}

// DiscardTemp closes and removes a file that [CreateTemp] made.
func DiscardTemp(f *os.File) {
	_ = f.Close()
	_ = os.Remove(f.Name())
}
