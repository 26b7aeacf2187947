package configs

import "testing"

func TestLinkRatesAreInBits(t *testing.T) {
	for text, want := range map[string]int64{
		"1Gbit": 1e9, "200mbit": 2e8, "2.5 Gbit/s": 2.5e9, "64kbit": 64e3,
		"": 0, "100": 0, "0Gbit": 0, "-1Gbit": 0, "1GB": 0, "Gbit": 0, "99999999999Tbit": 0,
	} {
		var job Job
		if err := job.setLinkRate(text); job.LinkRate != want || (err != nil) != (want == 0) {
			t.Errorf("%q gave %d and %v, want %d", text, job.LinkRate, err, want)
		}
	}
}
