GENERATOR := internal/kernel/_asm
# The command that times PyTorch and ONNX Runtime; see docs/performance.md.
PEERS ?= $(wildcard ../shared/peers/python ../shared/peers/peers.py)
ROUNDS ?= 5
FUZZTIME ?= 30s

.PHONY: build test race purego vet lint generate check-generated bench fuzz large-file

build:
	go build -o phyforge ./cmd/phyforge

test:
	go test ./...

# Recipes take fifteen times as long under the detector, so only whole runs and their locks go through it.
race:
	go test -race -short $$(go list ./... | grep -v /cmd/internal/recipe)
	go test -race -short -run '^TestARun$$|OfAReceiver|StartTogether|FolderInUse|UnderATeacher' ./cmd/internal/recipe

# The portable kernels alone, as on every CPU but amd64.
purego:
	go build -tags purego ./...
	go test -tags purego -short ./internal/... ./models/infer
	GOARCH=arm64 go vet ./internal/kernel ./internal/grid

vet:
	go vet ./...
	go -C $(GENERATOR) vet .
	go mod tidy -diff

lint:
	golangci-lint run ./...
	cd $(GENERATOR) && golangci-lint run .

generate:
	go generate ./internal/kernel

check-generated: generate
	git diff --exit-code --stat -- 'internal/kernel/kernels_amd64.*'

bench: build
	go run ./cmd/internal/benchtable -phyforge ./phyforge -peers '$(PEERS)' -rounds $(ROUNDS)

# Runs every Fuzz target in turn. What one finds goes to its package's testdata/fuzz, and is then a test.
fuzz:
	@failed=; for file in $$(grep -rl --include='*_test.go' '^func Fuzz' .); do \
		for target in $$(sed -n 's/^func \(Fuzz[A-Za-z0-9_]*\)(.*/\1/p' $$file); do \
			echo "$$(dirname $$file) $$target"; \
			go test $$(dirname $$file) -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 100x || failed="$$failed $$target"; \
		done; \
	done; test -z "$$failed" || { echo "failed:$$failed"; exit 1; }

# Trains on a file of 4 GB, and on a tenth of it. It needs Linux, and 9 GB in TMPDIR.
large-file:
	go test ./cmd/phyforge -run '^$$' -bench LargeFile -benchtime 1x -timeout 30m
