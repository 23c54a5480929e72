// Phyforge trains, compresses and exports neural networks for radio receivers.
// Run "phyforge --help" for its commands. This package has only their flags and their printing.
//
// # Writing a command
//
// Every command handles files and mistakes through the same packages:
//
//   - Text is read by internal/textfile, and YAML by internal/settings. They accept byte-order marks, UTF-16 and any
//     line ending, and read numbers as decimals.
//   - Any other input is opened by inputfile.Open, which refuses a file that is also an output, under any name.
//     For that to work, a flag that names an output must be listed in outputFlags.
//   - Outputs are written by atomicfile.Write and atomicfile.WriteFolder, so they appear whole or not at all, and never
//     replace a write-protected file.
//   - A name is checked by suggest.Check, whose error gives the nearest valid name, or else all of them.
//
// Errors of Go's libraries are wrapped with %w, and are put into plain words only when they are printed.
// The tests named GosWording try bad files and flags in every command, and fail if Go's own wording shows.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}
