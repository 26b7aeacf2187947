package configs

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/volley/volley/internal/machine"
)

// A lone letter is binary, as in Docker and the JVM. With B it is decimal.
var sizeUnits = map[string]float64{
	"": 1, "b": 1,
	"k": 1 << 10, "ki": 1 << 10, "kib": 1 << 10, "kb": 1e3,
	"m": 1 << 20, "mi": 1 << 20, "mib": 1 << 20, "mb": 1e6,
	"g": 1 << 30, "gi": 1 << 30, "gib": 1 << 30, "gb": 1e9,
	"t": 1 << 40, "ti": 1 << 40, "tib": 1 << 40, "tb": 1e12,
}

// parseMemory reads a size, or a percentage of the usable memory, as bytes.
func parseMemory(text string) (int64, error) {
	unit := strings.TrimLeft(text, "0123456789.")
	number, err := strconv.ParseFloat(strings.TrimSuffix(text, unit), 64)
	unit = strings.ToLower(strings.TrimSpace(unit))
	scale, known := sizeUnits[unit]
	switch {
	case err != nil || !known && unit != "%":
		return 0, errors.New("want a size such as 512MiB or 4GB, or a share such as 50%")
	case unit == "" && number > 0 && number < 1<<20:
		return 0, fmt.Errorf("want a unit, as in %[1]sMiB or %[1]sGiB", text)
	case unit == "%" && number > 100:
		return 0, errors.New("want at most 100%")
	case unit == "%":
		usable, err := machine.Memory()
		if err != nil {
			return 0, fmt.Errorf("want a size, since this machine's memory is unknown: %w", err)
		}
		scale = float64(usable) / 100
	}
	bytes := number * scale
	if bytes < 1 || bytes >= math.MaxInt64 {
		return 0, errors.New("want a size above zero and below 8 EiB")
	}
	return int64(bytes), nil
}
