// Package exact has only tests. They hold integer results to stored digests, so that these are the
// same on every CPU, with every kernel and in every release. They do without Gorgonia, so that they
// are quick to build for an emulator.
package exact
