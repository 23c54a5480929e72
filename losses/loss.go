// Package losses compares estimates with the ground truth. Training minimises a [Loss], and [Evaluate] scores an
// [Estimator] by its normalised mean squared error (NMSE), its error rates and an optional [Metric]. Loss and Metric
// are small interfaces that a program may implement.
package losses

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/phyforge/phyforge/internal/suggest"
)

// Loss is what training minimises, as a mean over the samples of a batch.
type Loss interface {
	// Gradient returns the loss of one sample, and sets grad[i] to its derivative by estimate[i].
	//
	// The estimate and the target y are laid out like a data.Sample's Y, and are in the data's units. In
	// distillation, y may be the teacher's estimate. Gradient must leave both as they are, and be safe for
	// concurrent use. It finds grad filled with zeros.
	Gradient(grad, estimate, y []float32, u Units) float64
}

// Units gives the scale of y, so that a loss can be independent of the data's units. That matters because an optimiser
// stalls on a gradient far below 10⁻⁸.
type Units struct {
	// Gain is the network's output gain. It brings y, less its offset, to an RMS magnitude of about one.
	Gain float64
	// Power is the mean power of y times the Gain: one, plus the power of the offset.
	Power float64
}

var registry = struct {
	sync.RWMutex
	losses map[string]Loss
}{losses: map[string]Loss{"nmse": SquaredError{Normalized: true}, "mse": SquaredError{}, "bce": CrossEntropy{}, "log-bce": CrossEntropy{Logarithmic: true}, "cross-entropy": Categorical{}}}

// Register gives a loss a name, for train.Config.Loss and for the key loss of a recipe. Checkpoints and
// run folders know a loss by its name alone, so give it another when it changes.
func Register(name string, l Loss) error {
	registry.Lock()
	defer registry.Unlock()
	switch {
	case name == "" || l == nil:
		return errors.New("registering a loss needs a name and a loss")
	case registry.losses[name] != nil:
		return fmt.Errorf("there is a loss named %q already; choose another name", name)
	}
	registry.losses[name] = l
	return nil
}

// Lookup returns the loss of a name: "nmse", "mse", "bce", "log-bce", "cross-entropy", or one that was registered.
func Lookup(name string) (Loss, error) {
	registry.RLock()
	defer registry.RUnlock()
	return registry.losses[name], suggest.Check("loss", name, slices.Sorted(maps.Keys(registry.losses)))
}
