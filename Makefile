VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
BUILD = CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.version=$(VERSION)"
LINT = go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

.PHONY: build test race arm64 lint generate fuzz crash soak dist

build:
	$(BUILD) -o koopmand ./cmd/koopmand

test:
	go test ./...

race:
	go test -race -short ./...

# Emulation is slow, and a test that starts its own binary again would need binfmt. These packages hold arithmetic,
# which arm64 rounds differently, and the readers of numbers.
ARM64 ?= ./control ./estimation ./sim ./internal/tile ./internal/drive ./internal/floor ./internal/formula ./internal/logs ./internal/wire
arm64:
	GOARCH=arm64 go test -short -exec qemu-aarch64 $(ARM64)

lint:
	go vet ./...
	$(LINT) run
	cd internal/tile/gen && go vet . && $(LINT) run

generate:
	go generate ./...

DIST ?= dist
PLATFORMS ?= linux-amd64 linux-arm64 darwin-amd64 darwin-arm64 windows-amd64
WHEEL = python3 -m pip wheel --quiet --no-deps --wheel-dir $(DIST) ./api/python
dist:
	set -e; for platform in $(PLATFORMS); do \
		name=koopmand-$(VERSION)-$$platform; folder=$(abspath $(DIST))/$$name; mkdir -p $$folder; \
		target="GOOS=$${platform%-*} GOARCH=$${platform#*-}"; \
		env $$target $(BUILD) -o $$folder/ ./cmd/koopmand; \
		env $$target python3 api/python/notices.py >$$folder/THIRD-PARTY-NOTICES.txt; \
		KOOPMAND_WHEEL=$$platform KOOPMAND_WHEEL_FILES=$$folder $(WHEEL); \
		cp -R README.md openapi.yaml docs deploy examples $$folder; \
		tar -C $(DIST) -czf $$folder.tar.gz $$name; rm -r $$folder; \
	done
	KOOPMAND_WHEEL=pure $(WHEEL)
	cd $(DIST) && sha256sum *.tar.gz *.whl >SHA256SUMS

FUZZTIME ?= 30s
fuzz:
	go test ./internal/logs -run '^$$' -fuzz CSV -fuzztime $(FUZZTIME) -fuzzminimizetime 1x
	go test ./internal/logs -run '^$$' -fuzz Files -fuzztime $(FUZZTIME) -fuzzminimizetime 1x
	go test ./internal/logs -run '^$$' -fuzz Times -fuzztime $(FUZZTIME) -fuzzminimizetime 1x
	go test ./internal/logs -run '^$$' -fuzz Number -fuzztime $(FUZZTIME) -fuzzminimizetime 1x
	go test ./internal/formula -run '^$$' -fuzz Parse -fuzztime $(FUZZTIME) -fuzzminimizetime 1x
	go test ./internal/floor -run '^$$' -fuzz Map -fuzztime $(FUZZTIME) -fuzzminimizetime 1x
	go test ./internal/wire -run '^$$' -fuzz JSON -fuzztime $(FUZZTIME) -fuzzminimizetime 1x
	go test ./internal/session -run '^$$' -fuzz Import -fuzztime $(FUZZTIME) -fuzzminimizetime 1x

crash:
	go test ./cmd/koopmand -run SIGKILL -v -timeout 30m -kills 200

soak:
	go test ./cmd/koopmand -run Soak -v -timeout 30m -soak 10m
