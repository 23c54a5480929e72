package dmrs_test

import (
	"fmt"
	"log"

	"github.com/phyforge/phyforge/data"
	"github.com/phyforge/phyforge/data/dmrs"
)

func ExampleNew() {
	config := dmrs.Default()
	config.ResourceBlocks, config.Pattern, config.Staggered = 1, dmrs.Type2, true
	frames, err := dmrs.New(config, data.Test, 1, 2000)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(frames.Info().X, "to", frames.Info().Y)
	fmt.Printf("%+v\n", config.Pilots())
	// Output:
	// 4×2 complex to 12×14 complex
	// {Symbols:[2 11] Subcarriers:[[0 1 6 7] [2 3 8 9]]}
}
