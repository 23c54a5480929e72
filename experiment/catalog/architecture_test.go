package catalog

import (
	"reflect"
	"testing"

	"github.com/phyforge/phyforge/models/nn"
)

func TestAnArchitectureTakesItsArrayFromTheScenario(t *testing.T) {
	build := func(set ...string) *nn.Network {
		u, err := Architecture{Name: "uplink", Set: append(set, "resource_blocks=4", "array_rows=8", "array_columns=2")}.Build(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		return u.Network
	}
	if got := build(); !reflect.DeepEqual(got, build("antenna_rows=8")) || reflect.DeepEqual(got, build("antenna_rows=4")) {
		t.Error("the network is not that for the scenario's 8 rows of antennas")
	}
}
