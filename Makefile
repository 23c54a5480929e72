GENERATOR := internal/kernel/_asm
ROUNDS ?= 3
FUZZTIME ?= 30s
# The emulator of arm64 Linux, from the package qemu-user.
QEMU ?= qemu-aarch64
ARM64 := CGO_ENABLED=0 GOOS=linux GOARCH=arm64

.PHONY: build dist check-install test race purego arm64 arm64-kernels instructions check-encodings vet lint generate check-generated docs bench imports hardware paper-hardware uplink-hardware searches fuzz large-file families

build:
	go build -o phyforge ./cmd/phyforge

# Builds the release archives in dist/, for six platforms or for those in PLATFORMS, such as linux/arm64.
dist:
	scripts/dist $(PLATFORMS)

# Installs the last commit from a clone and from a git URL, and tries both binaries without their sources.
check-install:
	scripts/check-install

test:
	go test ./...

# The race detector checks each package that starts goroutines or has locks, and those that are called
# from several goroutines at once.
CONCURRENT = $(sort $(dir $(shell grep -rlE --include='*.go' --exclude='*_test.go' \
	'^[[:space:]]*go [a-z]|sync\.(Cond|Map|Mutex|Pool|RWMutex|WaitGroup)|"sync/atomic"|/internal/parallel"' .)) \
	./experiment/slurm/ ./internal/checkpoint/ ./data/dmrs/ ./data/lte/ ./data/wifi/ ./data/wifip/)
# It makes training many times slower. So in the packages whose tests train a lot, it runs only one test
# for each way in which they share work.
RUNNERS := ./experiment/recipe/ ./experiment/wlan/ ./experiment/study/ ./experiment/search/ ./cmd/phyforge/
RUNNER_TESTS := TestARun TestARunOfAReceiver TestCompressionUnderATeacher TestRunsThatStartTogetherGetFoldersOfTheirOwn \
	TestAFolderTellsItsState TestFailedRunsLeaveTheOthers TestAFolderHoldsOneStudyAndOneProcess TestAStudy TestARoundEndsWithTheTime \
	TestInferWritesWhatEvalScores TestBenchDescribesWhatItTimes TestCtrlCLeavesNoDataset
# It skips these long tests of arithmetic, whose concurrent code other tests cover.
SWEEPS := TestUplinkBaselinesAreNear|TestUplinkEstimatorsRank|TestOnlyLMMSEKnows|EveryKindGoes|EveryKindIsQuantised|LargeLayers|ImportedKinds|GeneralKindsMatch

race:
	@for test in $(RUNNER_TESTS); do grep -rq "^func $$test(" $(RUNNERS) || { echo "there is no $$test"; exit 1; }; done
	go test -race -short -run "^($$(echo $(RUNNER_TESTS) | tr ' ' '|'))$$" $(RUNNERS)
	go test -race -short -skip '$(SWEEPS)' $(filter-out $(RUNNERS),$(CONCURRENT))

# The portable kernels alone, as on every CPU but amd64 and arm64. The tag only leaves out the assembly, so the
# packages above the kernels take the variable instead, and are not compiled again.
purego:
	go test -tags purego -short ./internal/kernel
	PHYFORGE_KERNEL=portable go test -count 1 -short ./internal/... ./models/infer ./models/internal/exact

# The short suite under the emulator. Tests that start their own binary again need the kernel to know
# the emulator (the package qemu-user-binfmt), and are left out if it does not.
SELF_STARTING := CtrlC|AFullDisk|SlurmGives|APlainBash
arm64:
	$(ARM64) go test -exec $(QEMU) -short -timeout 0 $(if $(wildcard /proc/sys/fs/binfmt_misc/qemu-aarch64),,-skip '$(SELF_STARTING)') ./...

# The part of that suite which checks the kernels, and that integer results are the same. The path neon runs on a
# Cortex-A53, which refuses any instruction after Armv8.0.
A53 := $(ARM64) go test -exec '$(QEMU) -cpu cortex-a53' -vet=off -short
DOT := $(ARM64) go test -exec '$(QEMU) -cpu max' -vet=off -short
ARM64_TESTS := TestImportedKindsAreExact TestGeneralKindsMatchFiniteDifferences TestEveryPathLearnsAlike
arm64-kernels:
	@for test in $(ARM64_TESTS); do grep -rq "^func $$test(" models/infer train || { echo "there is no $$test"; exit 1; }; done
	$(A53) -skip SingleKernel ./internal/kernel -fastest neon
	$(DOT) -skip SingleKernel ./internal/kernel -fastest neondot
	$(A53) ./models/internal/exact ./models/fixed
	$(DOT) ./models/internal/exact
	$(DOT) -run "^($$(echo $(ARM64_TESTS) | tr ' ' '|'))$$" ./models/infer ./train

vet:
	go vet ./...
	go -C $(GENERATOR) vet ./...
	$(ARM64) go vet ./internal/kernel ./internal/grid
	go mod tidy -diff

# The linter spends much of its time collecting garbage.
lint: export GOGC = 300
lint:
	golangci-lint run ./...
	cd $(GENERATOR) && golangci-lint run ./...

# Writes the assembly of the SIMD kernels.
generate:
	go generate ./internal/kernel

check-generated: generate
	git diff --exit-code --stat -- 'internal/kernel/kernels_*'

# Rewrites the manual's reference from the code, and its tables from the stored measurements.
docs:
	go test ./cmd/phyforge -count 1 -run GeneratedParts -rewrite

# Checks the encoded NEON instructions against the GNU assembler.
check-encodings:
	scripts/check-encodings

# Counts the instructions per multiply-accumulate of each kernel path, under the emulator.
instructions:
	go run ./scripts/instructions

# Times training and inference against PyTorch, ONNX Runtime and an earlier commit, which AGAINST names.
# ROWS and SKIP are regular expressions that keep and drop rows.
bench: build
	go run ./scripts/benchtable -phyforge ./phyforge -python "$$(scripts/python-env)" -rounds $(ROUNDS) \
		-against '$(AGAINST)' -rows '$(ROWS)' -skip '$(SKIP)'

# Takes every network of scripts/peers/families.py from both of PyTorch's exporters to every back end. SIZE=published
# takes the papers' sizes.
SIZE ?= small
imports:
	PHYFORGE_PYTHON="$$(scripts/python-env)" go test ./cmd/phyforge -v -run 'TestFamilies' -timeout 0 -families $(SIZE)

# Measures the table of docs/reference/verilog.md. ROWS is a regular expression, and KEEP a folder for the projects.
hardware:
	go run ./scripts/hardwaretable -rows '$(ROWS)' -keep '$(KEEP)'

# Repeats a paper's hardware table with Verilog. TABLE is dense, splits or compression. ROWS and KEEP are as above.
TABLE ?= dense
paper-hardware:
	go run ./scripts/papertables -rows '$(ROWS)' -keep '$(KEEP)' $(TABLE)

# Compares phyforge search with two baselines, in 14 minutes of one core. KEEP is a folder for the searches, which then resume.
searches:
	go run ./scripts/searchtable -keep '$(KEEP)'

# Checks every bit of pretrained:uplink in Verilog, HLS and C, and prints its designs. KEEP is a folder for the projects.
uplink-hardware: $(if $(PHYFORGE),,build)
	scripts/uplink-hardware $(KEEP)

# Runs each fuzz target for FUZZTIME. A failing input is saved in its package's testdata/fuzz, where it becomes a test.
fuzz:
	@failed=; for file in $$(grep -rl --include='*_test.go' '^func Fuzz' .); do \
		for target in $$(sed -n 's/^func \(Fuzz[A-Za-z0-9_]*\)(.*/\1/p' $$file); do \
			echo "$$(dirname $$file) $$target"; \
			go test $$(dirname $$file) -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 1x || failed="$$failed $$target"; \
		done; \
	done; test -z "$$failed" || { echo "failed:$$failed"; exit 1; }

# Trains small forms of the public networks in PyTorch, imports them, and prints what they lose as integers.
families:
	dir=$$(mktemp -d) && trap 'rm -r "$$dir"' EXIT && \
	"$$(scripts/python-env)" scripts/peers/families.py "$$dir" --size small --steps 500 --batch 32 --samples 2048 && \
	go test ./compress -run '^$$' -bench Families -benchtime 1x -families "$$dir"

# Trains on a file of 4 GB, and on a tenth of it. It needs Linux, and 9 GB in TMPDIR.
large-file:
	go test ./cmd/phyforge -run '^$$' -bench LargeFile -benchtime 1x -timeout 30m
