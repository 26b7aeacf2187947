package configs

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

// rateUnits are in bits a second. Units of bytes are left out, as only the case
// of a letter would tell MBps from Mbps.
var rateUnits = map[string]float64{"bit": 1, "kbit": 1e3, "mbit": 1e6, "gbit": 1e9, "tbit": 1e12}

func (j *Job) setLinkRate(text string) error {
	unit := strings.TrimLeft(text, "0123456789.")
	number, err := strconv.ParseFloat(strings.TrimSuffix(text, unit), 64)
	rate := number * rateUnits[strings.TrimSuffix(strings.ToLower(strings.TrimSpace(unit)), "/s")]
	if err != nil || rate < 1 || rate >= math.MaxInt64 {
		return errors.New("want a rate above zero, such as 200Mbit or 1Gbit")
	}
	j.LinkRate = int64(math.Round(rate))
	return nil
}
